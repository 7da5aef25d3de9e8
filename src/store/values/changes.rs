//! The log of documents that have changed since they were last indexed. A note says only that a DID
//! must be read again, so notes need no order and a redundant note does no harm.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::did::Did;
use crate::store::dynamo::item::{self, Attributes, Item, ItemAddress, SORT, text, unreadable};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store};
use crate::util::json::to_json;

const PARTITION: &str = "values#changes";
const NOTES_PER_PAGE: i32 = 500;
const CHANGES_PER_NOTE: usize = 100;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    /// The DID as its current or previous document spells it.
    pub did: String,
    /// The size of the document, or 0 if the size is not known.
    pub bytes: usize,
}

/// The changes of one write.
#[derive(Debug)]
pub struct ChangeNote {
    pub id: u64,
    pub changes: Vec<Change>,
}

impl ChangeNote {
    pub fn dids(notes: &[Self]) -> BTreeSet<String> {
        notes.iter().flat_map(|note| &note.changes).map(|change| change.did.clone()).collect()
    }
}

pub(in crate::store) fn note_item(changes: &[Change]) -> Item {
    item::key(PARTITION, fastrand::u64(..)).with("changes", text(to_json(&changes)))
}

fn read_note(item: &Item) -> Option<ChangeNote> {
    let changes: Vec<Change> = serde_json::from_str(item.optional_text("changes")?).ok()?;
    let id = item.required(SORT).ok()?;
    let has_valid_dids = changes.iter().all(|change| change.did.parse::<Did>().is_ok());
    has_valid_dids.then_some(ChangeNote { id, changes })
}

impl Store {
    /// Returns notes with up to `most` changes in all (or one larger note), and whether they are
    /// the whole log.
    pub async fn change_notes(&self, most: usize) -> Result<(Vec<ChangeNote>, bool)> {
        let mut rows = Rows::from(self.partition(Table::Lookups, PARTITION).limit(NOTES_PER_PAGE));
        let (mut notes, mut count) = (Vec::new(), 0);
        while let Some(item) = rows.next().await? {
            let note = read_note(&item).ok_or_else(|| unreadable("changes"))?;
            count += note.changes.len();
            if count > most && !notes.is_empty() {
                return Ok((notes, false));
            }
            notes.push(note);
        }
        Ok((notes, true))
    }

    /// For documents that no write has changed, whose sizes are not known.
    pub async fn note_changes(&self, dids: Vec<String>) -> Result<()> {
        let changes = Vec::from_iter(dids.into_iter().map(|did| Change { did, bytes: 0 }));
        self.put_many(Table::Lookups, changes.chunks(CHANGES_PER_NOTE).map(note_item).collect())
            .await
    }

    pub async fn delete_change_notes(&self, notes: &[ChangeNote]) -> Result<()> {
        let keys = Vec::from_iter(notes.iter().map(|note| item::key(PARTITION, note.id)));
        self.delete_many(Table::Lookups, keys).await
    }

    pub async fn delete_unreadable_change_notes(&self) -> Result<()> {
        let mut items = Rows::from(self.partition(Table::Lookups, PARTITION)).all().await?;
        items.retain(|item| read_note(item).is_none());
        let keys =
            Vec::from_iter(items.iter().map(|item| ItemAddress::of(Table::Lookups, item).key()));
        self.delete_many(Table::Lookups, keys).await
    }
}
