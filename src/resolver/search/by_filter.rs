//! Searches by filter: in the value index if that can answer, and otherwise by a scan.

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::time::timeout_at;

use super::page::PageBuilder;
use super::{Searcher, Start};
use crate::filter::Filter;
use crate::resolver::{Budget, MEBIBYTE, ResolveError, Result};
use crate::store::{Found, Meter, StoreError};
use crate::util::sized_cache::SizedCache;
use crate::value_index::{Matches, Snapshot};

/// Enough for the DIDs of all the ordinary documents that a request may scan by default.
const MATCHES_BYTES: usize = 48 * MEBIBYTE;
/// With so few, the cache has one shard, and so one result can fill most of it.
const EXPECTED_FILTERS: usize = 31;

/// What filters have read at one revision of the store.
pub struct SearchCache {
    pub(super) snapshot: Mutex<Option<Arc<Snapshot>>>,
    /// By the filter's text, for its later pages.
    matches: SizedCache<String, Arc<Matches>>,
}

impl Default for SearchCache {
    fn default() -> Self {
        let matches = SizedCache::new(MATCHES_BYTES, MATCHES_BYTES / EXPECTED_FILTERS);
        Self { snapshot: Mutex::default(), matches }
    }
}

pub(super) struct FilterSearch<'a> {
    pub searcher: &'a Searcher,
    pub cache: &'a SearchCache,
    pub filter: &'a Filter,
    pub budget: Mutex<&'a mut Budget>,
}

impl FilterSearch<'_> {
    /// Fills the page and returns the count.
    pub async fn run(&self, has_index: bool, start: &Start, page: &mut PageBuilder) -> Result<u64> {
        self.budget.lock().scan(0)?;
        let (deadline, late) = self.budget.lock().scan_deadline;
        let running = async {
            // One DID more than the page holds tells whether another page follows.
            let size = page.vacancies() + 1;
            let finding = self.find(has_index, start, size);
            let (count, mut dids) = match self.filter.ids() {
                Some(_) => finding.await?,
                None => Meter::streaming(finding).await??,
            };
            let has_more = dids.len() == size;
            dids.truncate(size - 1);
            self.fill(page, &dids).await?;
            page.has_more |= has_more;
            Ok(count)
        };
        timeout_at(deadline, running).await.map_err(|_| late)?
    }

    /// The count of all matches, and the DIDs of up to `size` of them.
    async fn find(
        &self,
        has_index: bool,
        start: &Start,
        size: usize,
    ) -> Result<(u64, Vec<String>)> {
        // A filter that names its DIDs is answered faster by their keys than by any index.
        let mut tries_of_index = if has_index && self.filter.ids().is_none() { 2 } else { 0 };
        loop {
            let finding = async {
                let found = Box::pin(self.matches(tries_of_index > 0)).await?;
                Ok((found.count(), found.page(start, size).await?))
            };
            match finding.await {
                // A segment may have been merged away, and a new snapshot has its documents.
                Err(ResolveError::Store(error @ StoreError::Damaged(_))) if tries_of_index > 0 => {
                    tries_of_index -= 1;
                    if tries_of_index == 0 {
                        tracing::warn!(%error, "a filter will scan");
                    }
                    *self.cache.snapshot.lock() = None;
                    self.cache.matches.clear();
                }
                outcome => return outcome,
            }
        }
    }

    async fn matches(&self, uses_index: bool) -> Result<Arc<Matches>> {
        let text = self.filter.text();
        if let Some(found) = self.cache.matches.get(text) {
            return Ok(found);
        }
        let indexed = if uses_index { self.look_up().await? } else { None };
        let found = Arc::new(match indexed {
            Some(found) => found,
            None => self.scan().await?,
        });
        // A pattern gives up at the deadline, and its result then means nothing.
        self.budget.lock().scan(0)?;
        self.cache.matches.insert(text.into(), found.clone(), text.len() + found.bytes());
        Ok(found)
    }

    /// Evaluates the filter on a document, at the request's expense.
    pub fn judge(&self, document: &Found) -> Result<bool> {
        self.budget.lock().scan(document.text.len())?;
        Ok(self.admits(document)?)
    }

    fn admits(&self, Found { id: did, text }: &Found) -> Result<bool, StoreError> {
        let damaged = |error| StoreError::Damaged(format!("the document of {did}: {error}"));
        self.filter.matches(text).map_err(damaged)
    }

    async fn fill(&self, page: &mut PageBuilder, mut unread: &[String]) -> Result<()> {
        while !unread.is_empty() {
            let (dids, rest) = unread.split_at(page.next_read().min(unread.len()));
            let mut batch = self.searcher.read_documents(dids).await?;
            unread = rest;
            for did in dids {
                match batch.next().await? {
                    Some(found) if found.id == *did && self.admits(&found)? => page.offer(found),
                    _ => return Err(ResolveError::Inconsistent),
                }
                if page.has_more {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
