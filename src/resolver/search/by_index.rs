//! Finds a filter's matches in the value index, and checks on documents only what that leaves open.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use parking_lot::Mutex;
use roaring::RoaringBitmap;

use super::by_filter::{FilterSearch, MatchedDids};
use super::{Searcher, Start, matches};
use crate::did::Did;
use crate::filter::Filter;
use crate::filter::probe::Bounds;
use crate::index::{Matches, SEGMENTS_AT_ONCE, Segment, Snapshot};
use crate::resolver::{Budget, ResolveError, Result};
use crate::store::{Store, StoreError};

/// Fetching a document costs about this many times what scanning it does.
const FETCH_COST: u64 = 4;
/// Up to this many documents are fetched, however large a share of the store they are.
const FEW_DOCUMENTS: u64 = 200;
const DOCUMENTS_AT_ONCE: usize = 4 * Store::DOCUMENTS_PER_BATCH;

impl FilterSearch<'_> {
    /// `None` if the index cannot answer, or a scan would be cheaper.
    pub async fn look_up(
        &self,
        start: &Start,
        size: usize,
        budget: &mut Budget,
    ) -> Result<Option<MatchedDids>> {
        let mut outcome = self.try_look_up(start, size, budget).await;
        // A segment may have been merged away during the search, and a new snapshot has its documents.
        if let Err(ResolveError::Store(StoreError::Damaged(_))) = outcome {
            *self.cache.snapshot.lock() = None;
            self.cache.matches.clear();
            outcome = self.try_look_up(start, size, budget).await;
        }
        if let Err(ResolveError::Store(error @ StoreError::Damaged(_))) = outcome {
            tracing::warn!(%error, "a filter will scan");
            return Ok(None);
        }
        outcome
    }

    async fn try_look_up(
        &self,
        start: &Start,
        size: usize,
        budget: &mut Budget,
    ) -> Result<Option<MatchedDids>> {
        let Self { searcher, cache, filter, .. } = *self;
        let found = match cache.matches.get(filter.text()) {
            Some(found) => found,
            None => {
                let Some(snapshot) = &self.snapshot().await? else { return Ok(None) };
                let search = Search { searcher, snapshot, filter, budget: Mutex::new(budget) };
                let Some(found) = search.run().await?.map(Arc::new) else { return Ok(None) };
                cache.matches.insert(filter.text().to_owned(), found.clone());
                found
            }
        };
        // One DID more than the page holds tells whether another page follows.
        let mut dids = found.page(start, size + 1).await?;
        let has_more = dids.len() > size;
        dids.truncate(size);
        Ok(Some(MatchedDids { count: found.count(), dids, has_more }))
    }

    async fn snapshot(&self) -> Result<Option<Snapshot>> {
        let mut snapshot = self.cache.snapshot.lock().clone();
        if snapshot.is_none() {
            snapshot = self.searcher.value_index.snapshot(&self.filter.probe()).await?;
            self.cache.snapshot.lock().clone_from(&snapshot);
        }
        Ok(snapshot)
    }
}

struct Search<'a> {
    searcher: &'a Searcher,
    snapshot: &'a Snapshot,
    filter: &'a Filter,
    budget: Mutex<&'a mut Budget>,
}

impl Search<'_> {
    async fn run(&self) -> Result<Option<Matches>> {
        let (segment_set, probe) = (&self.snapshot.segment_set, self.filter.probe());
        let spend = |bytes| self.spend(bytes);
        let decisions = segment_set.segments.iter().map(|(segment, live)| async {
            self.searcher.pace.keep().await;
            let Bounds { sure, open } = segment.decide(&probe, &spend).await?;
            let mut possible = (open | &sure) & &*live;
            possible -= self.snapshot.outdated(segment, &possible).await?;
            Ok::<_, ResolveError>((&possible & &sure, possible - sure))
        });
        let decisions: Vec<_> = stream::iter(Vec::from_iter(decisions))
            .buffered(SEGMENTS_AT_ONCE)
            .try_collect()
            .await?;
        let undecided: u64 = decisions.iter().map(|(_, undecided)| undecided.len()).sum();
        if undecided > FEW_DOCUMENTS.max(segment_set.documents() / FETCH_COST) {
            return Ok(None);
        }
        let mut found = Matches::default();
        for ((segment, _), (sure, undecided)) in segment_set.segments.iter().zip(decisions) {
            found.indexed.push((segment.clone(), sure | self.confirm(segment, undecided).await?));
        }
        for document in self.snapshot.changed_documents() {
            self.spend(document.text.len())?;
            if matches(self.filter, document)? {
                found.changed.push(document.did.clone());
            }
        }
        Ok(Some(found))
    }

    fn spend(&self, bytes: usize) -> Result<()> {
        Ok(self.budget.lock().scan(bytes)?)
    }

    async fn confirm(&self, segment: &Segment, undecided: RoaringBitmap) -> Result<RoaringBitmap> {
        let mut results = Vec::new();
        for dids in segment.dids(&undecided).await?.chunks(DOCUMENTS_AT_ONCE) {
            results.extend(self.check(dids).await?);
        }
        let matched = undecided.iter().zip(results).filter(|(_, is_match)| *is_match);
        Ok(matched.map(|(document, _)| document).collect())
    }

    async fn check(&self, dids: &[String]) -> Result<Vec<bool>> {
        let mut batch = self.searcher.read_documents(&parse_all(dids)?).await?;
        let mut results = Vec::new();
        for did in dids {
            let document = batch.next().await?.filter(|document| document.did == *did);
            self.spend(document.as_ref().map_or(0, |document| document.text.len()))?;
            results.push(document.map_or(Ok(false), |document| matches(self.filter, &document))?);
        }
        Ok(results)
    }
}

pub(super) fn parse_all(dids: &[String]) -> Result<Vec<Did>, StoreError> {
    let parsed = dids.iter().map(|did| did.parse::<Did>());
    parsed.collect::<Result<_, _>>().map_err(|error| StoreError::Damaged(error.to_string()))
}
