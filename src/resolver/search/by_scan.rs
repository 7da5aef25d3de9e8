//! Finds a filter's matches by evaluating it on documents.

use std::collections::BTreeSet;

use futures_util::future::try_join_all;

use super::by_filter::FilterSearch;
use crate::did::Did;
use crate::resolver::Result;
use crate::store::{Batch, READ_UNIT_BYTES, Store};
use crate::value_index::Matches;

const DOCUMENTS_AT_ONCE: usize = 4 * Store::DOCUMENTS_PER_BATCH;

impl FilterSearch<'_> {
    /// Goes through the documents that the filter names, or else through every current document.
    pub async fn scan(&self) -> Result<Matches> {
        let mut listed = match self.filter.ids() {
            Some(ids) => {
                let dids = ids.iter().filter_map(|id| Some(id.parse::<Did>().ok()?.to_string()));
                self.matches_among(&Vec::from_iter(BTreeSet::from_iter(dids))).await?
            }
            None => {
                let _permit = self.searcher.pace.scan_permit().await;
                let segments = (0..self.searcher.scan_segments).map(|it| self.scan_segment(it));
                try_join_all(segments).await?.into_iter().flatten().collect()
            }
        };
        listed.sort_unstable();
        Ok(Matches { listed, indexed: Vec::new() })
    }

    pub async fn matches_among(&self, dids: &[String]) -> Result<Vec<String>> {
        let mut found = Vec::new();
        for dids in dids.chunks(DOCUMENTS_AT_ONCE) {
            // Each key costs a unit, even if no document has it.
            self.budget.lock().scan(dids.len() * READ_UNIT_BYTES)?;
            found.extend(self.matches_in(self.searcher.read_documents(dids).await?).await?);
        }
        Ok(found)
    }

    /// Each page is evaluated while the next is on its way.
    async fn scan_segment(&self, segment: u16) -> Result<Vec<String>> {
        let (searcher, mut found) = (self.searcher, Vec::new());
        let is_patient = !searcher.pace.has_rate();
        let mut pages = searcher.store.scan_documents(segment, searcher.scan_segments, is_patient);
        let mut upcoming = pages.next_page().await?;
        while let Some(page) = upcoming {
            searcher.pace.keep().await;
            let (next, matched) = tokio::join!(biased; pages.next_page(), self.matches_in(page));
            found.extend(matched?);
            upcoming = next?;
        }
        Ok(found)
    }

    async fn matches_in(&self, mut page: Batch<'_>) -> Result<Vec<String>> {
        // Lets the request for the next page leave first.
        tokio::task::yield_now().await;
        let mut found = Vec::new();
        while let Some(document) = page.next().await? {
            found.extend(self.judge(&document)?.then_some(document.id));
            tokio::task::coop::consume_budget().await;
        }
        Ok(found)
    }
}
