//! Evaluates a filter on the documents that it names, or on every current document.

use std::collections::BTreeMap;

use futures_util::future::try_join_all;

use super::matches::{Collector, Window};
use crate::did::Did;
use crate::filter::Filter;
use crate::resolver::{Budget, MEBIBYTE, Resolver, Result};
use crate::store::{Batch, CurrentDocument, Store, StoreError};
use crate::util::locked::Locked;

/// About 150,000 DIDs.
pub(super) const WINDOW_BYTES: usize = 12 * MEBIBYTE;

impl Resolver {
    pub(super) async fn find_matches(
        &self,
        filter: &Filter,
        after: Option<String>,
        budget: &mut Budget,
    ) -> Result<Window> {
        budget.scan(0)?;
        let (deadline, out_of_time) = (budget.scan_deadline(), budget.out_of_time());
        let found = Locked::new(Collector::new(after, WINDOW_BYTES));
        let sweep = Sweep { store: &self.store, filter, budget: Locked::new(budget), found };
        let run = async {
            match filter.ids() {
                Some(ids) => sweep.named(&ids).await,
                None => sweep.everything(self.settings.scan_segments).await,
            }
        };
        tokio::time::timeout_at(deadline, run).await.map_err(|_| out_of_time)??;
        Ok(sweep.found.into_inner().into_window())
    }
}

/// One pass over the documents that may match.
struct Sweep<'a> {
    store: &'a Store,
    filter: &'a Filter,
    budget: Locked<&'a mut Budget>,
    found: Locked<Collector>,
}

impl Sweep<'_> {
    fn consider(&self, document: CurrentDocument) -> Result<()> {
        self.budget.lock().scan(document.text.len())?;
        if matches(self.filter, &document)? {
            self.found.lock().add(document.did);
        }
        Ok(())
    }

    async fn everything(&self, segments: u16) -> Result<()> {
        try_join_all((0..segments).map(|segment| self.segment(segment, segments))).await.map(drop)
    }

    /// Each page is evaluated while the next is on its way.
    async fn segment(&self, segment: u16, segments: u16) -> Result<()> {
        let mut pages = self.store.scan_documents(segment, segments);
        let mut upcoming = pages.next_page().await?;
        while let Some(page) = upcoming {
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
            self.consider_page(self.store.documents(dids).await?).await?;
        }
        Ok(())
    }
}

pub(super) fn matches(filter: &Filter, document: &CurrentDocument) -> Result<bool, StoreError> {
    filter
        .matches(&document.text)
        .map_err(|error| StoreError::Damaged(format!("the document of {}: {error}", document.did)))
}
