//! Searches by service type or credential type: a counter gives the count and a GSI the page.

use super::page::PageBuilder;
use super::{Searcher, Start};
use crate::resolver::{Budget, ResolveError, Result};
use crate::store::Term;

const FAR_SKIP: u64 = 1000;
/// What DynamoDB reads for an entry of a GSI, besides the term, which the entry has twice.
const ENTRY_BYTES: usize = 220;

/// Fills the page and returns the count.
pub(super) async fn search(
    searcher @ Searcher { store, pace, .. }: &Searcher,
    term: &Term,
    start: &Start,
    page: &mut PageBuilder,
    budget: &mut Budget,
) -> Result<u64> {
    let (skip, after) = match start {
        Start::Skip(skip) => (*skip, None),
        Start::After(did) => (0, Some(did)),
    };
    // One DID more than the page holds tells whether another page follows.
    let expected = (skip as usize).saturating_add(page.vacancies() + 1);
    let mut listed = store.listed(term, after, expected);
    // A skip may go past the end, and the count then saves reading the list.
    let first_page = async { if skip < FAR_SKIP { listed.preload().await } else { Ok(()) } };
    let (count, ()) = tokio::try_join!(store.count(term), first_page)?;
    if skip >= count {
        return Ok(count);
    }
    budget.skip(skip as usize * (ENTRY_BYTES + 2 * term.as_str().len()))?;
    let mut seen = 0;
    while seen < skip && listed.next().await?.is_some() {
        seen += 1;
        pace.keep().await;
    }
    while !page.has_more {
        let dids = listed.take(page.next_read()).await?;
        if dids.is_empty() {
            break;
        }
        let mut batch = searcher.read_documents(&dids).await?;
        while !page.has_more
            && let Some(document) = batch.next().await?
        {
            // The GSI may still list a document that has changed.
            if term.is_in(&document.text) {
                seen += 1;
                page.offer(document);
            }
        }
    }
    let agrees = if page.has_more || after.is_some() { seen <= count } else { seen == count };
    if agrees { Ok(count) } else { Err(ResolveError::Inconsistent) }
}
