//! One new segment, made of the log's documents and those of the segments that it absorbs.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use roaring::RoaringBitmap;
use tokio::time::Instant;

use super::builder::Builder;
use super::file::{Extent, File};
use super::pending::{Demand, Demands, Readings, demands_of};
use super::{Maintenance, Result, Segment, SegmentSet, damaged};
use crate::store::{Change, ChangeNote, FileId, Store};

const CONCURRENT_BATCHES: usize = 3;

type Part<'a> = &'a (Arc<Segment>, RoaringBitmap);

pub(super) struct Compaction {
    pub bytes: Vec<u8>,
    pub header: Extent,
    pub merged: Vec<File>,
    /// What the segment had no room for, and must go back into the log.
    pub left_over: Vec<Change>,
}

impl Compaction {
    pub async fn make(
        maintenance: &Maintenance,
        segment_set: &SegmentSet,
        notes: &[ChangeNote],
    ) -> Result<Self> {
        let mut demands = demands_of(notes);
        let (merged, kept) = maintenance.choose_merges(segment_set, demands.len());
        let replaces = replaced_in(&kept, &merged, &demands).await?;
        for (segment, live) in merged.iter().copied() {
            for did in segment.dids(live).await? {
                demands.entry(did).or_default();
            }
        }
        let mut demands = Vec::from_iter(demands);
        let (builder, taken) =
            maintenance.fill(&demands[..demands.len().min(maintenance.segment_documents)]).await?;
        let left_over = demands.drain(taken..).map(|(did, demand)| demand.to_change(did)).collect();
        let finished = tokio::task::spawn_blocking(|| builder.finish(replaces));
        let (bytes, header) = finished.await.map_err(damaged)??;
        let merged = merged.iter().map(|(segment, _)| segment.listing.file).collect();
        Ok(Self { bytes, header, merged, left_over })
    }
}

impl Maintenance {
    /// Absorbs segments up to twice the size so far, which keeps both the number of small segments
    /// and the rewrites of a document logarithmic. Returns those, and the rest.
    fn choose_merges<'a>(
        &self,
        segment_set: &'a SegmentSet,
        mut size: usize,
    ) -> (Vec<Part<'a>>, Vec<Part<'a>>) {
        let mut parts = Vec::from_iter(&segment_set.segments);
        parts.sort_by_key(|part| self.size_of(part));
        let mut absorbed = 0;
        for next in parts.iter().map(|part| self.size_of(part)) {
            if next > 2 * size || size + next > self.segment_documents {
                break;
            }
            (size, absorbed) = (size + next, absorbed + 1);
        }
        let kept = parts.split_off(absorbed);
        (parts, kept)
    }

    /// In documents, where heavy ones count for as many as they leave no room for.
    fn size_of(&self, (segment, live): Part<'_>) -> usize {
        let live_weight =
            segment.header.weight * live.len() / u64::from(segment.header.documents.max(1));
        let by_weight = live_weight * self.segment_documents as u64 / self.segment_bytes as u64;
        live.len().max(by_weight) as usize
    }

    /// Reads documents until the builder is full. Returns it, and how many DIDs it covers.
    async fn fill(&self, demands: &[(String, Demand)]) -> Result<(Builder, usize)> {
        let (mut builder, mut taken) = (Builder::default(), 0);
        let starts = demands
            .chunks(Store::DOCUMENTS_PER_BATCH)
            .map(|demands| Readings::start(&self.store, demands));
        let mut batches = stream::iter(Vec::from_iter(starts)).buffered(CONCURRENT_BATCHES);
        let began = Instant::now();
        while let Some(mut readings) = batches.next().await.transpose()? {
            while let Some((asked, mut reading)) = readings.next().await? {
                if reading.may_be_early {
                    tokio::time::sleep_until(began + self.settling_time).await;
                    let mut again =
                        Readings::start(&self.store, std::slice::from_ref(asked)).await?;
                    reading = again.next().await?.map_or(reading, |(_, reading)| reading);
                }
                if let Some(document) = reading.document {
                    builder.add(document)?;
                }
                taken += 1;
                if began.elapsed() >= self.reading_time {
                    // It counts as full, or the next step would absorb it and get no further.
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

/// The documents of the kept segments that `changed` replaces, or that a merged segment did.
async fn replaced_in(
    kept: &[Part<'_>],
    merged: &[Part<'_>],
    changed: &Demands,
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
