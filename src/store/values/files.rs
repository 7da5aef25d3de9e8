//! Immutable files, split into pages so that a reader fetches only the pages that it needs.

use std::collections::{BTreeSet, HashMap};

use super::VALUES_PREFIX;
use crate::store::dynamo::item::{self, Attributes, Item, PARTITION, binary};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store, StoreError};

/// With its key, a page is two read units.
pub const PAGE_BYTES: usize = 8000;

/// How much of a file is copied into items at a time.
const PAGES_AT_ONCE: usize = 200;

pub type FileId = u64;

/// Each page is a partition, so that neither writing nor reading a file meets a partition's limit.
fn key(file: FileId, page: u32) -> Item {
    item::key(format!("{VALUES_PREFIX}{file:016x}#{page}"), "page")
}

fn parse_page_key(item: &Item) -> Option<(FileId, u32)> {
    let place = item.optional_text(PARTITION)?.strip_prefix(VALUES_PREFIX)?;
    let (file, page) = place.split_once('#')?;
    Some((FileId::from_str_radix(file, 16).ok()?, page.parse().ok()?))
}

impl Store {
    pub async fn write_file(&self, file: FileId, bytes: &[u8]) -> Result<()> {
        let batches = bytes.chunks(PAGES_AT_ONCE * PAGE_BYTES);
        for (batch, first) in batches.zip((0..).step_by(PAGES_AT_ONCE)) {
            let pages = batch.chunks(PAGE_BYTES).zip(first..);
            let items = pages.map(|(bytes, page)| key(file, page).with("bytes", binary(bytes)));
            self.put_many(Table::Lookups, Vec::from_iter(items)).await?;
        }
        Ok(())
    }

    /// Fails with [`StoreError::Damaged`] if a page is missing.
    pub async fn read_pages(
        &self,
        file: FileId,
        pages: &BTreeSet<u32>,
    ) -> Result<HashMap<u32, Vec<u8>>> {
        let keys = Vec::from_iter(pages.iter().map(|page| key(file, *page)));
        let mut found = HashMap::new();
        for mut item in self.get_many(Table::Lookups, &keys, None).await? {
            if let (Some((_, page)), Some(bytes)) =
                (parse_page_key(&item), item.take_binary("bytes"))
            {
                found.insert(page, bytes);
            }
        }
        if found.len() < pages.len() {
            return Err(StoreError::Damaged("a page of the value index is missing".into()));
        }
        Ok(found)
    }

    pub async fn delete_pages(&self, pages: impl IntoIterator<Item = (FileId, u32)>) -> Result<()> {
        let keys = Vec::from_iter(pages.into_iter().map(|(file, page)| key(file, page)));
        self.delete_many(Table::Lookups, keys).await
    }

    /// Every page of every file. This scans the table.
    pub async fn all_pages(&self) -> Result<Vec<(FileId, u32)>> {
        let mut rows = Rows::from(self.scan(Table::Lookups).projection_expression(PARTITION));
        let mut pages = Vec::new();
        while let Some(item) = rows.next().await? {
            pages.extend(parse_page_key(&item));
        }
        Ok(pages)
    }
}
