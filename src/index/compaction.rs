//! One new segment, made of the log's documents and those of the segments that it absorbs.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use roaring::RoaringBitmap;
use tokio::time::Instant;

use super::builder::Builder;
use super::file::{Extent, File};
use super::pending::{DocumentReader, LogState, LogStates, log_states};
use super::{Maintenance, Result, Segment, SegmentSet, damaged};
use crate::store::{Change, ChangeNote, FileId, Store};

const CONCURRENT_BATCHES: usize = 3;

type LiveSegment<'a> = &'a (Arc<Segment>, RoaringBitmap);

pub(super) struct Compaction {
    pub bytes: Vec<u8>,
    pub header: Extent,
    pub merged: Vec<File>,
    /// The changes that the segment had no room for, which must go back into the log.
    pub left_over: Vec<Change>,
}

impl Compaction {
    pub async fn make(
        maintenance: &Maintenance,
        segment_set: &SegmentSet,
        notes: &[ChangeNote],
    ) -> Result<Self> {
        let mut states = log_states(notes);
        let (merged, kept) = maintenance.choose_merges(segment_set, states.len());
        let replaces = replaced_in(&kept, &merged, &states).await?;
        for (segment, live) in merged.iter().copied() {
            for did in segment.dids(live).await? {
                states.entry(did).or_default();
            }
        }
        let mut states = Vec::from_iter(states);
        let (builder, taken) =
            maintenance.fill(&states[..states.len().min(maintenance.segment_documents)]).await?;
        let to_change = |(did, LogState { revision, .. })| Change { did, revision, bytes: 0 };
        let left_over = states.drain(taken..).map(to_change).collect();
        let finished = tokio::task::spawn_blocking(|| builder.finish(replaces));
        let (bytes, header) = finished.await.map_err(damaged)??;
        let merged = merged.iter().map(|(segment, _)| segment.listing.file).collect();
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
    async fn fill(&self, states: &[(String, LogState)]) -> Result<(Builder, usize)> {
        let (mut builder, mut taken) = (Builder::default(), 0);
        let starts = states
            .chunks(Store::DOCUMENTS_PER_BATCH)
            .map(|states| DocumentReader::start(&self.store, states));
        let mut batches = stream::iter(Vec::from_iter(starts)).buffered(CONCURRENT_BATCHES);
        let began = Instant::now();
        while let Some(mut reader) = batches.next().await.transpose()? {
            while let Some((asked, mut read)) = reader.next().await? {
                if read.may_be_stale {
                    tokio::time::sleep_until(began + self.settling_time).await;
                    let mut again =
                        DocumentReader::start(&self.store, std::slice::from_ref(asked)).await?;
                    read = again.next().await?.map_or(read, |(_, read)| read);
                }
                if let Some(document) = read.document {
                    builder.add(document)?;
                }
                taken += 1;
                if began.elapsed() >= self.reading_time {
                    // Marks the segment full, or the next step would merge it and make no progress.
                    builder.raise_weight(self.segment_bytes);
                }
                if builder.weight() >= self.segment_bytes {
                    return Ok((builder, taken));
                }
            }
        }
        Ok((builder, taken))
    }
}

/// The documents of the kept segments that `changed` replaces, or that a merged segment replaced.
async fn replaced_in(
    kept: &[LiveSegment<'_>],
    merged: &[LiveSegment<'_>],
    changed: &LogStates,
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
