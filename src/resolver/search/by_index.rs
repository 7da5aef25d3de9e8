//! Finds a filter's matches in the value index, and checks on documents only what that leaves open.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use roaring::RoaringBitmap;

use super::by_filter::FilterSearch;
use crate::filter::probe::Bounds;
use crate::resolver::{ResolveError, Result};
use crate::value_index::{Matches, SEGMENTS_AT_ONCE, Snapshot};

/// Fetching a document costs about this many times what scanning it does.
const FETCH_COST: u64 = 4;
/// Up to this many documents are fetched, however large a share of the store they are.
const FEW_DOCUMENTS: u64 = 200;

impl FilterSearch<'_> {
    /// `None` if the index cannot answer, or a scan would be cheaper.
    pub async fn look_up(&self) -> Result<Option<Matches>> {
        let Some(snapshot) = self.snapshot().await? else { return Ok(None) };
        let (Snapshot { segment_set, log }, probe) = (&*snapshot, self.filter.probe());
        let spend = |bytes| Ok::<_, ResolveError>(self.budget.lock().scan(bytes)?);
        let decisions = segment_set.segments.iter().map(|(segment, live)| async {
            self.searcher.pace.keep().await;
            let Bounds { sure, open } = segment.decide(&probe, &spend).await?;
            let mut possible = (open | &sure) & &*live;
            possible -= segment.find(&log.dids, &possible).await?;
            Ok::<_, ResolveError>((&possible & &sure, possible - sure))
        });
        let decisions = stream::iter(Vec::from_iter(decisions)).buffered(SEGMENTS_AT_ONCE);
        let decisions: Vec<(RoaringBitmap, RoaringBitmap)> = decisions.try_collect().await?;
        let undecided: u64 = decisions.iter().map(|(_, undecided)| undecided.len()).sum();
        if undecided > FEW_DOCUMENTS.max(segment_set.documents() / FETCH_COST) {
            return Ok(None);
        }
        let mut found = Matches::default();
        for ((segment, _), (sure, undecided)) in segment_set.segments.iter().zip(decisions) {
            found.listed.extend(self.matches_among(&segment.dids(&undecided).await?).await?);
            found.indexed.push((segment.clone(), sure));
        }
        for document in &log.documents {
            found.listed.extend(self.judge(document)?.then(|| document.id.clone()));
        }
        found.listed.sort_unstable();
        Ok(Some(found))
    }

    async fn snapshot(&self) -> Result<Option<Arc<Snapshot>>> {
        let mut snapshot = self.cache.snapshot.lock().clone();
        if snapshot.is_none() {
            snapshot =
                self.searcher.value_index.snapshot(&self.filter.probe()).await?.map(Arc::new);
            self.cache.snapshot.lock().clone_from(&snapshot);
        }
        Ok(snapshot)
    }
}
