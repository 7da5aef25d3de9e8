//! What a segment's blocks hold, in postcard's encoding. A block is a run of entries.
//!
//! The header points to directories, and directories point to leaves of sorted keys, so finding any
//! key takes three reads. Documents are numbered in byte order of DID.

use aws_lc_rs::digest::{SHA256, digest};
use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use super::file::Extent;
use super::{Result, damaged};
use crate::store::FileId;

pub(super) const DIDS_PER_BLOCK: usize = 128;
/// More rows than this are stored as a bitmap.
const FEW_ROWS: usize = 8;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Header {
    pub documents: u32,
    /// The cost of building the segment, in bytes of memory. See `Builder::weight`.
    pub weight: u64,
    pub did_blocks: Vec<Extent>,
    /// The first DID of each DID block, followed by the segment's last DID.
    pub fences: Vec<String>,
    /// The first key of each directory.
    pub directories: Vec<(Vec<u8>, Extent)>,
    /// The block with a digest of each document's text, which `check` compares.
    pub digests: Extent,
    /// Documents that are not plain JSON, and have no keys.
    pub opaque: Rows<Vec<u8>>,
    /// The documents of older segments that have since changed.
    pub replaces: Vec<(FileId, Rows<Vec<u8>>)>,
}

/// A key and its rows, in a leaf.
pub(super) type Posting<'a> = (&'a [u8], Rows<&'a [u8]>);
/// A directory's entry: the first key of a leaf, and the leaf's extent and Bloom filter.
pub(super) type Pointer<Bytes> = (Bytes, Leaf<Bytes>);

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Leaf<Bytes> {
    pub extent: Extent,
    pub bloom: Bytes,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Rows<Bytes> {
    /// Four bytes each, little-endian.
    Few(Bytes),
    Bitmap(Bytes),
}

impl Rows<Vec<u8>> {
    /// `rows` must be in ascending order.
    pub fn new(rows: impl ExactSizeIterator<Item = u32>) -> Result<Self> {
        if rows.len() <= FEW_ROWS {
            return Ok(Self::Few(rows.flat_map(u32::to_le_bytes).collect()));
        }
        let (mut bitmap, mut bytes) = (RoaringBitmap::from_iter(rows), Vec::new());
        bitmap.optimize();
        bitmap.serialize_into(&mut bytes).map_err(damaged)?;
        Ok(Self::Bitmap(bytes))
    }
}

impl<Bytes: AsRef<[u8]>> Rows<Bytes> {
    pub fn add_to(&self, set: &mut RoaringBitmap) -> Result<()> {
        match self {
            Self::Few(bytes) => {
                for row in bytes.as_ref().as_chunks().0 {
                    set.insert(u32::from_le_bytes(*row));
                }
            }
            Self::Bitmap(bytes) => {
                *set |= RoaringBitmap::deserialize_from(bytes.as_ref()).map_err(damaged)?
            }
        }
        Ok(())
    }
}

pub(super) fn encode(block: &mut Vec<u8>, entry: &impl Serialize) -> Result<()> {
    *block = postcard::to_extend(entry, std::mem::take(block)).map_err(damaged)?;
    Ok(())
}

pub(super) fn entries<'a, T: Deserialize<'a>>(
    mut block: &'a [u8],
) -> impl Iterator<Item = Result<T>> {
    std::iter::from_fn(move || {
        if block.is_empty() {
            return None;
        }
        let taken = postcard::take_from_bytes(std::mem::take(&mut block)).map(|(entry, rest)| {
            block = rest;
            entry
        });
        Some(taken.map_err(damaged))
    })
}

pub(super) fn digest_of(document: &str) -> [u8; 8] {
    let digest = digest(&SHA256, document.as_bytes());
    std::array::from_fn(|position| digest.as_ref()[position])
}
