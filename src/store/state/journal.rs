//! Counts the writes to the transactions, and notes the first block that each one changed. So a
//! reader can tell whether anything has changed since it last looked, and how far back.
//!
//! The counts are kept beside the rest of the status, so that one request reads both. Each shard
//! has its own, so that writers do not conflict.

use std::collections::BTreeMap;

use aws_sdk_dynamodb::types::{Put, TransactWriteItem};
use serde::{Deserialize, Serialize};

use super::marker::STORE_PARTITION;
use crate::store::dynamo::item::{self, Attributes, Item, SORT, number, text, unreadable};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store};

/// Sorts after the sync's item, so that a query reads no count from before its checkpoint.
const COUNT_PREFIX: &str = "writes#";
pub const JOURNAL_PREFIX: &str = "journal#";

/// A point in the journal.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct JournalMark {
    /// Random, since another store's counts say nothing of this one's.
    store: u32,
    /// By shard.
    writes: BTreeMap<u8, u64>,
}

impl JournalMark {
    /// Takes the items of the store's partition.
    pub(super) fn read(items: &[Item]) -> Result<Self> {
        let mut mark = Self::default();
        for item in items {
            mark.store = item.optional("id")?.unwrap_or(mark.store);
            if let Some(shard) = item.text(SORT)?.strip_prefix(COUNT_PREFIX) {
                let shard = shard.parse().map_err(|_| unreadable(SORT))?;
                mark.writes.insert(shard, item.required("amount")?);
            }
        }
        Ok(mark)
    }

    pub(super) fn revision(&self) -> u64 {
        self.writes.values().sum()
    }

    fn count(&self, shard: u8) -> u64 {
        self.writes.get(&shard).copied().unwrap_or(0)
    }
}

pub fn count_key(shard: u8) -> Item {
    item::key(STORE_PARTITION, format!("{COUNT_PREFIX}{shard}"))
}

fn partition(shard: u8) -> String {
    format!("{JOURNAL_PREFIX}{shard}")
}

fn position(count: u64) -> String {
    format!("{count:016x}")
}

impl Store {
    /// What a write must include. With a block, it fails if another write of the shard comes first.
    pub(in crate::store) async fn journal_writes(
        &self,
        shard: u8,
        first_block: Option<u64>,
    ) -> Result<Vec<TransactWriteItem>> {
        let (write, count) = (TransactWriteItem::builder, self.add_to_counter(count_key(shard), 1));
        let Some(block) = first_block else {
            return Ok(vec![write().update(count.build()?).build()]);
        };
        let stored = self.get(Table::Lookups, count_key(shard)).await?.unwrap_or_default();
        let before = stored.optional("amount")?.unwrap_or(0);
        let count = count
            .condition_expression("attribute_not_exists(amount) OR amount = :before")
            .expression_attribute_values(":before", number(before));
        let note = item::key(partition(shard), position(before + 1)).with("block", number(block));
        let note = Put::builder().table_name(self.name(Table::Lookups)).set_item(Some(note));
        Ok(vec![write().update(count.build()?).build(), write().put(note.build()?).build()])
    }

    /// The first block that changed between two marks. If `earlier` is of another store, or of a
    /// state that a restore has undone, any block may have.
    pub async fn first_changed_block(
        &self,
        earlier: &JournalMark,
        later: &JournalMark,
    ) -> Result<Option<u64>> {
        let has_fallen = |(shard, count): (&u8, &u64)| later.count(*shard) < *count;
        if earlier.store != later.store || earlier.writes.iter().any(has_fallen) {
            return Ok(Some(0));
        }
        let mut first = None;
        for (&shard, &count) in later.writes.iter().filter(|it| earlier.count(*it.0) < *it.1) {
            let query = self
                .partition(Table::Lookups, &partition(shard))
                .key_condition_expression("pk = :pk AND sk BETWEEN :first AND :last")
                .expression_attribute_values(":first", text(position(earlier.count(shard) + 1)))
                .expression_attribute_values(":last", text(position(count)));
            let mut notes = Rows::from(query);
            while let Some(note) = notes.next().await? {
                first = first.into_iter().chain([note.required("block")?]).min();
            }
        }
        Ok(first)
    }
}
