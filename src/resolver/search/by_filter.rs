//! Searches by filter: in the value index if that can answer, and otherwise by a scan.

use super::by_index::parse_all;
use super::page::PageBuilder;
use super::{SearchCache, Searcher, Start, matches};
use crate::filter::Filter;
use crate::resolver::{Budget, ResolveError, Result};

/// One page of a filter's matches, before their documents are read.
pub(super) struct MatchedDids {
    /// The number of all matches, on every page.
    pub count: u64,
    pub dids: Vec<String>,
    pub has_more: bool,
}

pub(super) struct FilterSearch<'a> {
    pub searcher: &'a Searcher,
    pub cache: &'a SearchCache,
    pub filter: &'a Filter,
    pub may_use_index: bool,
}

impl FilterSearch<'_> {
    /// Fills the page and returns the count.
    pub async fn run(
        &self,
        start: &Start,
        page: &mut PageBuilder,
        budget: &mut Budget,
    ) -> Result<u64> {
        let (size, mut matched) = (page.vacancies(), None);
        // A filter that names its DIDs is answered faster by their keys than by any index.
        if self.may_use_index && self.filter.ids().is_none() {
            let deadline = budget.scan_deadline()?;
            matched = deadline.enforce(Box::pin(self.look_up(start, size, budget))).await?;
        }
        let MatchedDids { count, dids, has_more } = match matched {
            Some(matched) => matched,
            None => Box::pin(self.scan(start, size, budget)).await?,
        };
        self.fill(page, &dids).await?;
        page.has_more |= has_more;
        Ok(count)
    }

    async fn fill(&self, page: &mut PageBuilder, mut unread: &[String]) -> Result<()> {
        while !unread.is_empty() {
            let (dids, rest) = unread.split_at(page.next_read().min(unread.len()));
            let mut batch = self.searcher.read_documents(&parse_all(dids)?).await?;
            unread = rest;
            for did in dids {
                match batch.next().await?.filter(|document| document.did == *did) {
                    Some(document) if matches(self.filter, &document)? => page.offer(document),
                    _ => return Err(ResolveError::IndexBehind),
                }
                if page.has_more {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
