//! Files of compressed blocks, and a cache of the blocks that were read.

use std::collections::{BTreeSet, HashMap};
use std::io::{Read, Write};
use std::ops::RangeInclusive;
use std::sync::Arc;

use flate2::Compression;
use flate2::bufread::ZlibDecoder;
use flate2::write::ZlibEncoder;
use serde::{Deserialize, Serialize};

use super::{Result, damaged};
use crate::store::{FileId, PAGE_BYTES, Store};
use crate::util::sized_cache::SizedCache;

const CACHE_BYTES: usize = 96 * 1024 * 1024;
const TYPICAL_BLOCK_BYTES: usize = 8 * 1024;
const CACHE_ENTRY_OVERHEAD: usize = 128;
/// Level 1 uses fixed Huffman codes, which do not compress Base58.
const COMPRESSION: Compression = Compression::new(2);

pub(super) type Block = Arc<[u8]>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct File {
    pub id: FileId,
    pub pages: u32,
}

/// Where a block lies in its file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Extent {
    start: u32,
    end: u32,
}

impl File {
    pub fn new(bytes: &[u8]) -> Self {
        Self { id: fastrand::u64(..), pages: bytes.len().div_ceil(PAGE_BYTES) as u32 }
    }

    pub fn page_ids(self) -> impl Iterator<Item = (FileId, u32)> {
        (0..self.pages).map(move |page| (self.id, page))
    }
}

impl Extent {
    fn pages(self) -> RangeInclusive<u32> {
        self.start / PAGE_BYTES as u32..=self.end.saturating_sub(1) / PAGE_BYTES as u32
    }

    /// The zlib frame has a checksum, so damage is noticed.
    fn inflate(self, pages: &HashMap<u32, Vec<u8>>) -> Result<Block> {
        let run: Vec<&[u8]> =
            self.pages().filter_map(|page| Some(pages.get(&page)?.as_slice())).collect();
        let run = run.concat();
        let packed = run.get(self.start as usize % PAGE_BYTES..).unwrap_or_default();
        let mut block = Vec::with_capacity(2 * TYPICAL_BLOCK_BYTES);
        ZlibDecoder::new(packed).read_to_end(&mut block).map_err(damaged)?;
        if block.is_empty() { Err(damaged("a block is empty")) } else { Ok(block.into()) }
    }
}

pub(super) struct FileWriter {
    pub bytes: Vec<u8>,
    /// Reused, since a new one for each block fragments the heap by hundreds of kilobytes.
    encoder: ZlibEncoder<Vec<u8>>,
}

impl Default for FileWriter {
    fn default() -> Self {
        Self { bytes: Vec::new(), encoder: ZlibEncoder::new(Vec::new(), COMPRESSION) }
    }
}

impl FileWriter {
    pub fn append(&mut self, block: &[u8]) -> Result<Extent> {
        let start = self.bytes.len() as u32;
        self.encoder.write_all(block).map_err(damaged)?;
        self.bytes.extend(self.encoder.reset(Vec::new()).map_err(damaged)?);
        Ok(Extent { start, end: self.bytes.len() as u32 })
    }
}

/// Reads blocks through a cache. Files never change, so a cached block is never stale.
#[derive(Clone)]
pub(super) struct FileReader {
    pub store: Store,
    cache: Arc<SizedCache<(FileId, Extent), Block>>,
}

impl FileReader {
    pub fn new(store: Store) -> Self {
        Self { store, cache: SizedCache::new(CACHE_BYTES, TYPICAL_BLOCK_BYTES).into() }
    }

    /// Returns the blocks in the order of `extents`.
    pub async fn read(&self, file: FileId, extents: &[Extent]) -> Result<Vec<Block>> {
        let cached: Vec<_> =
            extents.iter().map(|extent| self.cache.get(&(file, *extent))).collect();
        let absent = extents.iter().zip(&cached).filter(|(_, block)| block.is_none());
        let wanted: BTreeSet<u32> = absent.flat_map(|(extent, _)| extent.pages()).collect();
        let pages = Box::pin(self.store.read_pages(file, &wanted)).await?;
        let load = |extent: Extent| {
            let block = extent.inflate(&pages)?;
            self.cache.insert((file, extent), block.clone(), block.len() + CACHE_ENTRY_OVERHEAD);
            Ok(block)
        };
        cached
            .into_iter()
            .zip(extents)
            .map(|(block, extent)| block.map_or_else(|| load(*extent), Ok))
            .collect()
    }
}
