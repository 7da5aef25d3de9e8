//! Searches by a term, such as a service type: a counter gives the count and a GSI the page.

use super::page::PageBuilder;
use super::{Searcher, Start};
use crate::resolver::{Budget, ResolveError, Result};
use crate::store::Term;

const FAR_SKIP: u64 = 1000;
/// What DynamoDB reads for an entry of a GSI, besides the term, which the entry has twice.
const ENTRY_BYTES: usize = 220;

/// Fills the page and returns the count.
pub(super) async fn search(
    Searcher { store, pace, .. }: &Searcher,
    term: &Term,
    start: &Start,
    page: &mut PageBuilder,
    budget: &mut Budget,
) -> Result<u64> {
    let (skip, after) = match start {
        Start::Skip(skip) => (*skip, None),
        Start::After(id) => (0, Some(id.as_str())),
    };
    // One entry more than the page holds tells whether another page follows.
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
    while seen < skip && listed.skip_one().await? {
        seen += 1;
        pace.keep().await;
    }
    while !page.has_more && !listed.is_finished() {
        pace.keep().await;
        let mut holders = listed.take(page.next_read()).await?;
        while !page.has_more
            && let Some(found) = holders.next().await?
        {
            seen += 1;
            page.offer(found);
        }
    }
    let agrees = if page.has_more || after.is_some() { seen <= count } else { seen == count };
    if agrees { Ok(count) } else { Err(ResolveError::Inconsistent) }
}
