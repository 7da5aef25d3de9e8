//! Finds a filter's matches in the value index, and checks on documents only what that leaves open.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use futures_util::{StreamExt, TryStreamExt, stream};
use roaring::RoaringBitmap;

use super::sweep::matches;
use crate::did::Did;
use crate::filter::Filter;
use crate::filter::probe::Bounds;
use crate::index::{Matches, Reader, Segment, Snapshot};
use crate::resolver::moment::Moment;
use crate::resolver::{Budget, ResolveError, Result};
use crate::store::{FileId, Store, StoreError};
use crate::util::locked::Locked;

/// Fetching a document costs about four times what scanning it does.
const FETCHED_SHARE: u64 = 4;
/// So few are fetched whatever share they are.
const FEW_DOCUMENTS: u64 = 200;
const SEGMENTS_AT_ONCE: usize = 32;
const DOCUMENTS_AT_ONCE: usize = 4 * Store::DOCUMENTS_PER_BATCH;
/// Bounds how late a write is found whose counter showed before its note.
const REUSE_TIME: Duration = Duration::from_millis(500);
const REMEMBERED_FILTERS: usize = 32;
/// Each takes at most 32 KB, with its filter.
const REMEMBERED_CHECKS: usize = 256;

pub struct ValueIndex {
    store: Store,
    reader: Reader,
    recent: Locked<Option<Recent>>,
    /// By segment and filter. These outlast a write, so that no document is checked again.
    checks: quick_cache::sync::Cache<(FileId, String), Checks>,
}

/// A snapshot, with the store's generation and the time from just before it was taken.
#[derive(Clone)]
struct Recent {
    snapshot: Snapshot,
    generation: u64,
    at: Moment,
    /// The matches of filters in it, for their later pages.
    found: Arc<quick_cache::sync::Cache<String, Arc<Matches>>>,
}

#[derive(Clone, Default)]
struct Checks {
    checked: RoaringBitmap,
    matched: RoaringBitmap,
}

impl ValueIndex {
    pub fn new(store: Store) -> Self {
        let checks = quick_cache::sync::Cache::new(REMEMBERED_CHECKS);
        Self { reader: Reader::new(store.clone()), recent: Locked::default(), store, checks }
    }

    /// Under load, an unchanged generation spares reading the log and the catalog.
    async fn current(&self) -> Result<Option<Recent>> {
        let (at, generation) = (Moment::now(), self.store.generation().await?);
        let last = self.recent.lock().clone();
        if last
            .as_ref()
            .is_some_and(|last| last.generation == generation && at.since(last.at) < REUSE_TIME)
        {
            return Ok(last);
        }
        let current = self.reader.snapshot().await?.map(|snapshot| {
            let same = last.filter(|last| last.snapshot.is_same_as(&snapshot));
            let found = same.map_or_else(
                || quick_cache::sync::Cache::new(REMEMBERED_FILTERS).into(),
                |last| last.found,
            );
            Recent { snapshot, generation, at, found }
        });
        *self.recent.lock() = current.clone().filter(|current| current.snapshot.is_sure());
        Ok(current)
    }

    /// Makes the next search read the catalog.
    pub(super) fn forget_snapshot(&self) {
        *self.recent.lock() = None;
    }

    /// `None` if the index cannot answer, or a scan would be cheaper.
    pub(super) async fn find(
        &self,
        filter: &Filter,
        budget: &mut Budget,
    ) -> Result<Option<Arc<Matches>>> {
        let Some(Recent { snapshot, found, .. }) = self.current().await? else { return Ok(None) };
        if let Some(matches) = found.get(filter.text()) {
            return Ok(Some(matches));
        }
        let search =
            Search { index: self, snapshot: &snapshot, filter, budget: Locked::new(budget) };
        let matches = search.run().await?.map(Arc::new);
        Ok(matches.inspect(|matches| found.insert(filter.text().to_owned(), matches.clone())))
    }
}

struct Search<'a> {
    index: &'a ValueIndex,
    snapshot: &'a Snapshot,
    filter: &'a Filter,
    budget: Locked<&'a mut Budget>,
}

impl Search<'_> {
    async fn run(&self) -> Result<Option<Matches>> {
        let (segment_set, probe) = (&self.snapshot.segment_set, self.filter.probe());
        let spend = |bytes| self.spend(bytes);
        let decisions = segment_set.segments.iter().map(|(segment, live)| async {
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
        if undecided > FEW_DOCUMENTS.max(segment_set.documents() / FETCHED_SHARE) {
            return Ok(None);
        }
        let mut found = Matches::default();
        for ((segment, _), (sure, undecided)) in segment_set.segments.iter().zip(decisions) {
            found.indexed.push((segment.clone(), sure | self.confirm(segment, undecided).await?));
        }
        for document in self.snapshot.changed_documents() {
            self.spend(document.text.len())?;
            found.changed.extend(matches(self.filter, document)?.then(|| document.did.clone()));
        }
        Ok(Some(found))
    }

    fn spend(&self, bytes: usize) -> Result<()> {
        Ok(self.budget.lock().scan(bytes)?)
    }

    /// A document that has changed is never asked about again, so an earlier check still holds.
    async fn confirm(&self, segment: &Segment, undecided: RoaringBitmap) -> Result<RoaringBitmap> {
        if undecided.is_empty() {
            return Ok(undecided);
        }
        let key = (segment.id(), self.filter.text().to_owned());
        let mut checks = self.index.checks.get(&key).unwrap_or_default();
        let unchecked = &undecided - &checks.checked;
        let dids = segment.dids(&unchecked).await?;
        let mut verdicts = Vec::new();
        for dids in dids.chunks(DOCUMENTS_AT_ONCE) {
            let batches = dids.chunks(Store::DOCUMENTS_PER_BATCH).map(|dids| self.check(dids));
            verdicts.extend(try_join_all(Vec::from_iter(batches)).await?.concat());
        }
        let matched = unchecked.iter().zip(verdicts).filter(|(_, is_match)| *is_match);
        checks.matched.extend(matched.map(|(document, _)| document));
        checks.checked |= unchecked;
        let confirmed = undecided & &checks.matched;
        self.index.checks.insert(key, checks);
        Ok(confirmed)
    }

    async fn check(&self, dids: &[String]) -> Result<Vec<bool>> {
        let mut batch = self.index.store.documents(&parse_all(dids)?).await?;
        let mut verdicts = Vec::new();
        for did in dids {
            let document = batch.next().await?.filter(|document| document.did == *did);
            self.spend(document.as_ref().map_or(0, |document| document.text.len()))?;
            verdicts.push(document.map_or(Ok(false), |document| matches(self.filter, &document))?);
        }
        Ok(verdicts)
    }
}

pub(super) fn parse_all(dids: &[impl AsRef<str>]) -> Result<Vec<Did>, StoreError> {
    let parsed = dids.iter().map(|did| did.as_ref().parse::<Did>());
    parsed.collect::<Result<_, _>>().map_err(|error| StoreError::Damaged(error.to_string()))
}
