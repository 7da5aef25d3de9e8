//! Makes a segment's file from documents. No I/O.

use std::collections::BTreeMap;

use roaring::RoaringBitmap;
use serde_json::Value;

use super::Result;
use super::bloom::{self, KeyHash};
use super::file::{Extent, FileWriter};
use super::layout::{self, DIDS_PER_BLOCK, Header, Leaf, Pointer, Rows, encode};
use crate::filter::probe::{Fact, KeyPrefix, facts_of};
use crate::store::{FileId, Found};
use crate::util::json::parse_verbatim;

const LEAF_BYTES: usize = 8 * 1024;
const LEAVES_PER_DIRECTORY: usize = 64;
const TEXT_PER_WEIGHT: usize = 3;
const CHUNK_BYTES: usize = 15 * 1024;
/// The bytes of memory that a family or a DID takes, in addition to its contents.
const OVERHEAD: usize = 160;

#[derive(Default)]
pub(super) struct Builder {
    dids: Vec<String>,
    digests: Vec<[u8; 8]>,
    opaque: Vec<u32>,
    columns: BTreeMap<KeyPrefix, Column>,
    weight: usize,
    text_bytes: usize,
}

/// The keys of one family. Most families have a single key with no value, and need only its rows.
#[derive(Default)]
struct Column {
    rows_without_value: RoaringBitmap,
    /// Encoded values with their rows. Small chunks limit the memory that the allocator retains.
    chunks: Vec<Vec<u8>>,
}

impl Builder {
    /// The builder's approximate memory in bytes, or more if its documents were costly to read.
    pub fn weight(&self) -> usize {
        self.weight.max(self.text_bytes / TEXT_PER_WEIGHT)
    }

    pub fn raise_weight(&mut self, least: usize) {
        self.weight = self.weight.max(least);
    }

    /// Documents must come in byte order of DID, and there may be at most `ROW_STRIDE` of them.
    pub fn add(&mut self, document: Found) -> Result<()> {
        let number = self.dids.len() as u32;
        match parse_verbatim(&document.text) {
            Ok(Value::Object(members)) => {
                facts_of(&members).iter().try_for_each(|fact| self.add_fact(fact, number))?
            }
            _ => self.opaque.push(number),
        }
        self.text_bytes += document.text.len();
        self.weight += OVERHEAD;
        self.digests.push(layout::digest_of(&document.text));
        self.dids.push(document.id);
        Ok(())
    }

    fn add_fact(&mut self, fact: &Fact<'_>, document: u32) -> Result<()> {
        let column = self.columns.entry(fact.family).or_insert_with(|| {
            self.weight += OVERHEAD;
            Column::default()
        });
        self.weight += column.add(&fact.value, document + fact.row_offset)?;
        Ok(())
    }

    /// Returns the file's bytes and the extent of its header.
    pub fn finish(self, replaces: BTreeMap<FileId, RoaringBitmap>) -> Result<(Vec<u8>, Extent)> {
        let (mut tree, weight) = (TreeWriter::default(), self.weight() as u64);
        for (family, column) in self.columns {
            if !column.rows_without_value.is_empty() {
                tree.add(family.into(), &Rows::new(column.rows_without_value.iter())?)?;
            }
            let cells = column.sorted()?;
            for same in cells.chunk_by(|a, b| a.0 == b.0) {
                let rows = Rows::new(same.iter().map(|(_, row)| *row))?;
                tree.add([&family, same[0].0].concat(), &rows)?;
            }
        }
        let directories = tree.write_directories()?;
        let mut file = tree.file;
        let did_blocks =
            self.dids.chunks(DIDS_PER_BLOCK).map(|dids| append_entries(&mut file, dids));
        let did_blocks = did_blocks.collect::<Result<_>>()?;
        let replaces =
            replaces.into_iter().map(|(file, rows)| Ok((file, Rows::new(rows.into_iter())?)));
        let fences = self.dids.iter().step_by(DIDS_PER_BLOCK).chain(self.dids.last());
        let header = Header {
            documents: self.dids.len() as u32,
            weight,
            did_blocks,
            fences: fences.cloned().collect(),
            directories,
            digests: append_entries(&mut file, &[self.digests])?,
            opaque: Rows::new(self.opaque.into_iter())?,
            replaces: replaces.collect::<Result<_>>()?,
        };
        let extent = append_entries(&mut file, &[header])?;
        Ok((file.bytes, extent))
    }
}

impl Column {
    /// Returns the approximate number of bytes by which the column grew.
    fn add(&mut self, value: &[u8], row: u32) -> Result<usize> {
        if value.is_empty() {
            self.rows_without_value.insert(row);
            return Ok(size_of::<u16>());
        }
        let mut chunk = self.chunks.pop_if(|chunk| chunk.len() < CHUNK_BYTES).unwrap_or_default();
        let before = chunk.capacity();
        encode(&mut chunk, &(value, row))?;
        let growth = chunk.capacity() - before;
        self.chunks.push(chunk);
        Ok(growth)
    }

    fn sorted(&self) -> Result<Vec<(&[u8], u32)>> {
        let cells = self.chunks.iter().flat_map(|chunk| layout::entries(chunk));
        let mut cells: Vec<_> = cells.collect::<Result<_>>()?;
        cells.sort_unstable();
        cells.dedup();
        Ok(cells)
    }
}

/// Writes ascending keys into leaves.
#[derive(Default)]
struct TreeWriter {
    file: FileWriter,
    leaves: Vec<Pointer<Vec<u8>>>,
    open_leaf: Vec<u8>,
    open_keys: Vec<KeyHash>,
    first_key: Option<Vec<u8>>,
}

impl TreeWriter {
    fn add(&mut self, key: Vec<u8>, rows: &Rows<Vec<u8>>) -> Result<()> {
        encode(&mut self.open_leaf, &(&key, rows))?;
        self.open_keys.push(KeyHash::of(&key));
        self.first_key.get_or_insert(key);
        if self.open_leaf.len() >= LEAF_BYTES { self.close_leaf() } else { Ok(()) }
    }

    fn close_leaf(&mut self) -> Result<()> {
        if let Some(first_key) = self.first_key.take() {
            let extent = self.file.append(&self.open_leaf)?;
            self.leaves
                .push((first_key, Leaf { extent, bloom: bloom::filter_of(&self.open_keys) }));
            self.open_leaf.clear();
            self.open_keys.clear();
        }
        Ok(())
    }

    fn write_directories(&mut self) -> Result<Vec<(Vec<u8>, Extent)>> {
        self.close_leaf()?;
        let groups = self.leaves.chunks(LEAVES_PER_DIRECTORY);
        groups
            .map(|leaves| Ok((leaves[0].0.clone(), append_entries(&mut self.file, leaves)?)))
            .collect()
    }
}

fn append_entries(file: &mut FileWriter, entries: &[impl serde::Serialize]) -> Result<Extent> {
    let mut block = Vec::new();
    entries.iter().try_for_each(|entry| encode(&mut block, entry))?;
    file.append(&block)
}
