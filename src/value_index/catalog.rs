//! Which segments make up the index, and whether the index is complete.

use serde::{Deserialize, Serialize};

use super::file::{Extent, File};
use super::{Result, damaged};
use crate::store::Store;
use crate::util::json::to_json;

/// A release that finds another layout scans for filters, and builds an index in its own layout.
const LAYOUT: u32 = 1;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Catalog {
    layout: u32,
    /// A random number, new with each change, so that no two catalogs are ever equal.
    version: u64,
    pub backfill: Backfill,
    pub segments: Vec<SegmentRef>,
    /// Files to delete: those of merged segments, and one that is still being written.
    pub loose: Vec<File>,
}

/// How far the documents that are older than the index have been added to the log.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Backfill {
    After(Option<String>),
    Done,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct SegmentRef {
    pub file: File,
    pub header: Extent,
}

/// The catalog's text as it was read, which a replacement is conditional on.
pub(super) struct StoredCatalog {
    text: Option<String>,
}

impl Catalog {
    pub fn new(backfill: Backfill, loose: Vec<File>) -> Self {
        Self { layout: LAYOUT, version: 0, backfill, segments: Vec::new(), loose }
    }

    pub fn has_our_layout(&self) -> bool {
        self.layout == LAYOUT
    }

    /// Whether every document is in a segment or in the log.
    pub fn is_complete(&self) -> bool {
        self.has_our_layout() && self.backfill == Backfill::Done
    }

    pub fn files(&self) -> Vec<File> {
        self.segments.iter().map(|reference| reference.file).chain(self.loose.clone()).collect()
    }
}

impl StoredCatalog {
    pub async fn read(store: &Store) -> Result<Self> {
        Ok(Self { text: store.catalog().await? })
    }

    pub fn parse(&self) -> Result<Option<Catalog>> {
        self.text.as_deref().map(serde_json::from_str).transpose().map_err(damaged)
    }

    /// Returns false if another process has replaced the catalog since it was read.
    pub async fn replace(&mut self, store: &Store, catalog: &Catalog) -> Result<bool> {
        let text = to_json(&Catalog { version: fastrand::u64(..), ..catalog.clone() });
        let is_replaced = store.replace_catalog(self.text.as_deref(), &text).await?;
        if is_replaced {
            self.text = Some(text);
        }
        Ok(is_replaced)
    }
}
