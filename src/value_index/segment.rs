//! Reads one segment: the rows of keys, and the DIDs of documents.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use roaring::RoaringBitmap;

use super::bloom::KeyHash;
use super::catalog::SegmentRef;
use super::file::{Block, Extent, FileReader};
use super::layout::{DIDS_PER_BLOCK, Header, Pointer, Posting, entries};
use super::{Result, damaged};
use crate::filter::probe::{Bounds, Lookup, Probe};
use crate::store::{FileId, StoreError};

/// How many leaf blocks a search holds in memory at once, in addition to the cache.
const BLOCKS_AT_ONCE: usize = 128;
/// This many DID blocks take about three pages of the file.
const DID_BLOCKS_READ_TOGETHER: usize = 8;

pub struct Segment {
    pub(super) reference: SegmentRef,
    pub(super) header: Header,
    file_reader: FileReader,
}

impl Segment {
    pub(super) async fn open(reference: SegmentRef, file_reader: &FileReader) -> Result<Self> {
        let block = file_reader.read(reference.file.id, &[reference.header]).await?.concat();
        let header: Header = postcard::from_bytes(&block).map_err(damaged)?;
        Ok(Self { reference, header, file_reader: file_reader.clone() })
    }

    pub fn id(&self) -> FileId {
        self.reference.file.id
    }

    pub(super) fn documents(&self) -> RoaringBitmap {
        let mut all = RoaringBitmap::new();
        all.insert_range(..self.header.documents);
        all
    }

    /// Evaluates the probe. `spend` is told how many bytes are searched, and may stop the search.
    pub async fn decide<E: From<StoreError>>(
        &self,
        probe: &Probe<'_>,
        spend: &impl Fn(usize) -> Result<(), E>,
    ) -> Result<Bounds, E> {
        let lookups = probe.lookups();
        let leaves = Vec::from_iter(self.leaves_for(lookups).await?);
        let mut found = vec![RoaringBitmap::new(); lookups.len()];
        for leaves in leaves.chunks(BLOCKS_AT_ONCE) {
            let extents = Vec::from_iter(leaves.iter().map(|(extent, _)| *extent));
            for ((_, lookup_ids), leaf) in leaves.iter().zip(self.read(&extents).await?) {
                for &lookup_id in lookup_ids {
                    spend(leaf.len())?;
                    collect_rows(&leaf, &lookups[lookup_id], &mut found[lookup_id])?;
                }
                tokio::task::coop::consume_budget().await;
            }
        }
        spend(0)?;
        let Bounds { sure, open } = probe.decide(&self.documents(), &found);
        let mut opaque = RoaringBitmap::new();
        self.header.opaque.add_to(&mut opaque)?;
        Ok(Bounds { sure: sure - &opaque, open: open | opaque })
    }

    /// Fetches the directories that [`Segment::decide`] will read first.
    pub(super) async fn prefetch_for(&self, probe: &Probe<'_>) -> Result<()> {
        self.read(&Vec::from_iter(self.directories_for(probe.lookups()).into_keys()))
            .await
            .map(drop)
    }

    /// Each directory that may lead to a wanted key, with the positions of the lookups that want it.
    fn directories_for(&self, lookups: &[Lookup<'_>]) -> BTreeMap<Extent, Vec<usize>> {
        let mut directories: BTreeMap<Extent, Vec<usize>> = BTreeMap::new();
        for (position, lookup) in lookups.iter().enumerate() {
            for directory in blocks_in_range(&self.header.directories, lookup) {
                directories.entry(*directory).or_default().push(position);
            }
        }
        directories
    }

    /// Each leaf that may hold a wanted key, with the positions of the lookups that want it.
    async fn leaves_for(&self, lookups: &[Lookup<'_>]) -> Result<BTreeMap<Extent, Vec<usize>>> {
        let directories = self.directories_for(lookups);
        let blocks = self.read(&Vec::from_iter(directories.keys().copied())).await?;
        let mut leaves: BTreeMap<Extent, Vec<usize>> = BTreeMap::new();
        for (lookup_ids, block) in directories.values().zip(blocks) {
            let pointers: Vec<Pointer<&[u8]>> = entries(&block).collect::<Result<_>>()?;
            for &lookup_id in lookup_ids {
                let only_key = lookups[lookup_id].only_key().map(KeyHash::of);
                for leaf in blocks_in_range(&pointers, &lookups[lookup_id]) {
                    if only_key.is_none_or(|key| key.may_be_in(leaf.bloom)) {
                        leaves.entry(leaf.extent).or_default().push(lookup_id);
                    }
                }
            }
        }
        Ok(leaves)
    }

    /// The DIDs of these documents, in order.
    pub async fn dids(&self, documents: &RoaringBitmap) -> Result<Vec<String>> {
        let blocks = documents.iter().map(|document| document as usize / DIDS_PER_BLOCK);
        let mut dids = Vec::new();
        self.visit_dids(blocks.collect(), |document, did| {
            if documents.contains(document) {
                dids.push(did.to_owned());
            }
        })
        .await?;
        Ok(dids)
    }

    /// Prefetches the DID blocks near `document` that hold any document in `among`.
    pub(super) async fn prefetch_near(&self, document: u32, among: &RoaringBitmap) -> Result<()> {
        let block = document as usize / DIDS_PER_BLOCK;
        let blocks = self.header.did_blocks.iter().enumerate();
        let near =
            blocks.skip(block - block % DID_BLOCKS_READ_TOGETHER).take(DID_BLOCKS_READ_TOGETHER);
        let wanted = near.filter(|(block, _)| among.range_cardinality(documents_in(*block)) > 0);
        self.read(&Vec::from_iter(wanted.map(|(_, extent)| *extent))).await.map(drop)
    }

    /// The documents in `among` that have one of these DIDs.
    pub async fn find(
        &self,
        dids: &BTreeSet<String>,
        among: &RoaringBitmap,
    ) -> Result<RoaringBitmap> {
        let firsts = &self.header.fences[..self.header.did_blocks.len()];
        let block_of = |did: &String| firsts.partition_point(|first| first <= did).checked_sub(1);
        let blocks = dids.iter().filter_map(block_of);
        let blocks = blocks.filter(|block| among.range_cardinality(documents_in(*block)) > 0);
        let mut found = RoaringBitmap::new();
        self.visit_dids(blocks.collect(), |document, did| {
            if among.contains(document) && dids.contains(did) {
                found.insert(document);
            }
        })
        .await?;
        Ok(found)
    }

    async fn visit_dids(
        &self,
        blocks: BTreeSet<usize>,
        mut visit: impl FnMut(u32, &str),
    ) -> Result<()> {
        let extents: Option<Vec<_>> =
            blocks.iter().map(|block| self.header.did_blocks.get(*block).copied()).collect();
        let extents = extents.ok_or_else(|| damaged("a row has no document"))?;
        for (position, block) in blocks.into_iter().zip(self.read(&extents).await?) {
            for (document, did) in documents_in(position).zip(entries(&block)) {
                visit(document, did?);
            }
        }
        Ok(())
    }

    /// Reads every directory and leaf, to test their checksums. Returns the documents' digests.
    pub(super) async fn verify(&self) -> Result<Vec<[u8; 8]>> {
        for (_, directory) in &self.header.directories {
            let block = self.read(&[*directory]).await?.concat();
            let leaves = entries::<Pointer<&[u8]>>(&block).map(|pointer| Ok(pointer?.1.extent));
            let leaves: Vec<_> = leaves.collect::<Result<_>>()?;
            self.read(&leaves).await?;
        }
        postcard::from_bytes(&self.read(&[self.header.digests]).await?.concat()).map_err(damaged)
    }

    async fn read(&self, extents: &[Extent]) -> Result<Vec<Block>> {
        self.file_reader.read(self.id(), extents).await
    }
}

pub(super) fn documents_in(block: usize) -> Range<u32> {
    (block * DIDS_PER_BLOCK) as u32..((block + 1) * DIDS_PER_BLOCK) as u32
}

/// The blocks that a lookup's range touches, given the first key of each.
fn blocks_in_range<'a, Key: AsRef<[u8]>, Place>(
    blocks: &'a [(Key, Place)],
    lookup: &Lookup<'_>,
) -> impl Iterator<Item = &'a Place> {
    let starting_by = |key: &[u8]| blocks.partition_point(|(first, _)| first.as_ref() <= key);
    let (start, end) = (starting_by(&lookup.first).saturating_sub(1), starting_by(&lookup.last));
    blocks[start.min(end)..end].iter().map(|(_, place)| place)
}

fn collect_rows(leaf: &[u8], lookup: &Lookup<'_>, found: &mut RoaringBitmap) -> Result<()> {
    for posting in entries::<Posting<'_>>(leaf) {
        let (key, rows) = posting?;
        if lookup.admits(key) {
            rows.add_to(found)?;
        }
    }
    Ok(())
}
