//! Searches by filter: in the value index if that can answer, and otherwise on documents.

use super::Start;
use super::by_index::parse_all;
use super::page::Draft;
use super::sweep::matches;
use crate::filter::Filter;
use crate::resolver::{Budget, ResolveError, Resolver, Result};
use crate::store::{Store, StoreError};

/// A segment may be merged away under a search, and then the next catalog has its documents.
const INDEX_ATTEMPTS: usize = 2;

impl Resolver {
    /// Fills the page and returns the count.
    pub(super) async fn search_filter(
        &self,
        filter: &Filter,
        start: &Start,
        draft: &mut Draft,
        budget: &mut Budget,
    ) -> Result<u64> {
        // No index can better the keys themselves.
        if filter.ids().is_none() {
            budget.scan(0)?;
            let (deadline, out_of_time) = (budget.scan_deadline(), budget.out_of_time());
            let size = draft.vacancies();
            // One more than the page tells whether another page follows.
            let page = Box::pin(self.indexed_page(filter, start, size + 1, budget));
            if let Some((count, dids)) =
                tokio::time::timeout_at(deadline, page).await.map_err(|_| out_of_time)??
            {
                self.fill(draft, &dids[..size.min(dids.len())], filter).await?;
                draft.has_more |= dids.len() > size;
                return Ok(count);
            }
        }
        Box::pin(self.scan_for(filter, start, draft, budget)).await
    }

    async fn indexed_page(
        &self,
        filter: &Filter,
        start: &Start,
        size: usize,
        budget: &mut Budget,
    ) -> Result<Option<(u64, Vec<String>)>> {
        for attempt in 1..=INDEX_ATTEMPTS {
            let outcome = async {
                let Some(found) = self.values.find(filter, budget).await? else { return Ok(None) };
                Ok(Some((found.count(), found.page(start, size).await?)))
            };
            match outcome.await {
                Err(ResolveError::Store(error @ StoreError::Damaged(_)))
                    if attempt == INDEX_ATTEMPTS =>
                {
                    tracing::warn!(%error, "a filter will scan");
                }
                Err(ResolveError::Store(StoreError::Damaged(_))) => self.values.forget_snapshot(),
                outcome => return outcome,
            }
        }
        Ok(None)
    }

    pub(super) async fn fill(
        &self,
        draft: &mut Draft,
        dids: &[impl AsRef<str>],
        filter: &Filter,
    ) -> Result<()> {
        for dids in dids.chunks(Store::DOCUMENTS_PER_BATCH) {
            let mut batch = self.store.documents(&parse_all(dids)?).await?;
            for did in dids {
                match batch.next().await?.filter(|document| document.did == did.as_ref()) {
                    Some(document) if matches(filter, &document)? => draft.offer(document),
                    _ => return Err(ResolveError::IndexBehind),
                }
                if draft.has_more {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
