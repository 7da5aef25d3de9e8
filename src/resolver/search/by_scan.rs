//! Searches without the value index: finds every match once, and pages from that result.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::future::try_join_all;
use parking_lot::Mutex;

use super::by_filter::{FilterSearch, MatchedDids};
use super::window::{Collector, Coverage, Window};
use super::{Searcher, Start, matches};
use crate::did::Did;
use crate::filter::Filter;
use crate::resolver::{Budget, MEBIBYTE, Result};
use crate::store::{Batch, CurrentDocument, Store};

/// Enough for about 150,000 DIDs.
pub(super) const WINDOW_BYTES: usize = 12 * MEBIBYTE;
const WINDOW_OVERHEAD_BYTES: usize = 256;

impl FilterSearch<'_> {
    pub async fn scan(
        &self,
        start: &Start,
        size: usize,
        budget: &mut Budget,
    ) -> Result<MatchedDids> {
        let text = self.filter.text();
        let (mut cached, mut after) = (self.cache.scans.get(text), None);
        loop {
            if let Some(window) = cached {
                match window.coverage(start, size) {
                    Coverage::Holds(dids, has_more) => {
                        let dids = dids.iter().map(|did| did.to_string()).collect();
                        return Ok(MatchedDids { count: window.count, dids, has_more });
                    }
                    Coverage::Needs(did) => after = did,
                }
            }
            let window = Arc::new(self.scan_window(after.take(), budget).await?);
            let bytes = text.len() + window.bytes + WINDOW_OVERHEAD_BYTES;
            self.cache.scans.insert(text.to_owned(), window.clone(), bytes);
            cached = Some(window);
        }
    }

    /// Evaluates the filter on the documents that it names, or else on every current document.
    async fn scan_window(&self, after: Option<String>, budget: &mut Budget) -> Result<Window> {
        let deadline = budget.scan_deadline()?;
        let found = Mutex::new(Collector::new(after, WINDOW_BYTES));
        let Self { searcher, filter, .. } = *self;
        let scan = Scan { searcher, filter, budget: Mutex::new(budget), found };
        match filter.ids() {
            Some(ids) => deadline.enforce(scan.named(&ids)).await?,
            None => deadline.enforce(scan.everything(searcher.scan_segments)).await?,
        }
        Ok(scan.found.into_inner().into_window())
    }
}

/// One pass over the documents that may match.
struct Scan<'a> {
    searcher: &'a Searcher,
    filter: &'a Filter,
    budget: Mutex<&'a mut Budget>,
    found: Mutex<Collector>,
}

impl Scan<'_> {
    fn consider(&self, document: CurrentDocument) -> Result<()> {
        self.budget.lock().scan(document.text.len())?;
        if matches(self.filter, &document)? {
            self.found.lock().add(document.did);
        }
        Ok(())
    }

    async fn everything(&self, segments: u16) -> Result<()> {
        let _permit = self.searcher.pace.scan_permit().await;
        try_join_all((0..segments).map(|segment| self.segment(segment, segments))).await.map(drop)
    }

    /// Each page is evaluated while the next is on its way.
    async fn segment(&self, segment: u16, segments: u16) -> Result<()> {
        let mut pages =
            self.searcher.store.scan_documents(segment, segments, !self.searcher.pace.has_rate());
        let mut upcoming = pages.next_page().await?;
        while let Some(page) = upcoming {
            self.searcher.pace.keep().await;
            let (next, outcome) = tokio::join!(biased; pages.next_page(), self.consider_page(page));
            upcoming = outcome.and(next.map_err(Into::into))?;
        }
        Ok(())
    }

    async fn consider_page(&self, mut page: Batch<'_>) -> Result<()> {
        // Lets the request for the next page leave first.
        tokio::task::yield_now().await;
        while !page.is_finished() {
            if let Some(document) = page.next().await? {
                self.consider(document)?;
            }
            tokio::task::coop::consume_budget().await;
        }
        Ok(())
    }

    async fn named(&self, ids: &[&str]) -> Result<()> {
        let dids = ids.iter().filter_map(|id| id.parse::<Did>().ok());
        let by_subject: BTreeMap<_, _> = dids.map(|did| (did.key(), did)).collect();
        for dids in Vec::from_iter(by_subject.into_values()).chunks(Store::DOCUMENTS_PER_BATCH) {
            self.consider_page(self.searcher.read_documents(dids).await?).await?;
        }
        Ok(())
    }
}
