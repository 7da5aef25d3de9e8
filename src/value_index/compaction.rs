//! One new segment, made of the log's documents and those of the segments that it absorbs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use roaring::RoaringBitmap;
use tokio::time::Instant;

use super::builder::Builder;
use super::file::{Extent, File};
use super::{Maintenance, Result, Segment, SegmentSet, damaged};
use crate::store::{ChangeNote, FileId};

/// Few enough that the smallest indexer has room for them, however large the documents are.
const DOCUMENTS_PER_BATCH: usize = 20;
const CONCURRENT_BATCHES: usize = 3;

type LiveSegment<'a> = &'a (Arc<Segment>, RoaringBitmap);

pub(super) struct Compaction {
    pub bytes: Vec<u8>,
    pub header: Extent,
    pub merged: Vec<File>,
    /// The DIDs that the segment had no room for, which must go back into the log.
    pub left_over: Vec<String>,
}

impl Compaction {
    pub async fn make(
        maintenance: &Maintenance,
        segment_set: &SegmentSet,
        notes: &[ChangeNote],
    ) -> Result<Self> {
        let mut dids = ChangeNote::dids(notes);
        let (merged, kept) = maintenance.choose_merges(segment_set, dids.len());
        let replaces = replaced_in(&kept, &merged, &dids).await?;
        for (segment, live) in merged.iter().copied() {
            dids.extend(segment.dids(live).await?);
        }
        let mut dids = Vec::from_iter(dids);
        let (builder, taken) =
            maintenance.fill(&dids[..dids.len().min(maintenance.segment_documents)]).await?;
        let left_over = dids.split_off(taken);
        let finished = tokio::task::spawn_blocking(|| builder.finish(replaces));
        let (bytes, header) = finished.await.map_err(damaged)??;
        let merged = merged.iter().map(|(segment, _)| segment.reference.file).collect();
        Ok(Self { bytes, header, merged, left_over })
    }
}

impl Maintenance {
    /// Absorbs segments up to twice the size so far, which keeps both the number of small segments
    /// and the rewrites of a document logarithmic. Returns the segments to merge and those to keep.
    fn choose_merges<'a>(
        &self,
        segment_set: &'a SegmentSet,
        mut size: usize,
    ) -> (Vec<LiveSegment<'a>>, Vec<LiveSegment<'a>>) {
        let mut segments = Vec::from_iter(&segment_set.segments);
        segments.sort_by_key(|segment| self.size_of(segment));
        let mut absorbed = 0;
        for next in segments.iter().map(|segment| self.size_of(segment)) {
            if next > 2 * size || size + next > self.segment_documents {
                break;
            }
            (size, absorbed) = (size + next, absorbed + 1);
        }
        let kept = segments.split_off(absorbed);
        (segments, kept)
    }

    /// A segment's size in documents: its live count, or its share of the memory limit if larger.
    fn size_of(&self, (segment, live): LiveSegment<'_>) -> usize {
        let live_weight =
            segment.header.weight * live.len() / u64::from(segment.header.documents.max(1));
        let by_weight = live_weight * self.segment_documents as u64 / self.segment_bytes as u64;
        live.len().max(by_weight) as usize
    }

    /// Reads documents until the builder is full. Returns the builder and how many DIDs it covers.
    async fn fill(&self, dids: &[String]) -> Result<(Builder, usize)> {
        let reads = dids.chunks(DOCUMENTS_PER_BATCH).map(|dids| self.store.documents(dids));
        let mut batches = stream::iter(Vec::from_iter(reads)).buffered(CONCURRENT_BATCHES);
        let (mut builder, began) = (Builder::default(), Instant::now());
        while let Some(mut batch) = batches.next().await.transpose()? {
            while let Some(document) = batch.next().await? {
                let taken = dids.partition_point(|did| *did <= document.id);
                builder.add(document)?;
                if began.elapsed() >= self.reading_time {
                    // Marks the segment full, or the next step would merge it and make no progress.
                    builder.raise_weight(self.segment_bytes);
                }
                if builder.weight() >= self.segment_bytes {
                    return Ok((builder, taken));
                }
            }
        }
        Ok((builder, dids.len()))
    }
}

/// The documents of the kept segments that `changed` replaces, or that a merged segment replaced.
async fn replaced_in(
    kept: &[LiveSegment<'_>],
    merged: &[LiveSegment<'_>],
    changed: &BTreeSet<String>,
) -> Result<BTreeMap<FileId, RoaringBitmap>> {
    let mut replaced = BTreeMap::new();
    for (segment, live) in kept.iter().copied() {
        replaced.insert(segment.id(), segment.find(changed, live).await?);
    }
    for (file, rows) in merged.iter().flat_map(|(segment, _)| &segment.header.replaces) {
        if let Some(replaced) = replaced.get_mut(file) {
            rows.add_to(replaced)?;
        }
    }
    replaced.retain(|_, documents| !documents.is_empty());
    Ok(replaced)
}
