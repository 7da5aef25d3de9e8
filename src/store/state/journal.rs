//! Counts the writes to the transactions, and notes the first block that each one changed. So a
//! reader can tell whether anything has changed since it last looked, and how far back.
//!
//! The counts are kept beside the rest of the status, so that one request reads both. Each shard
//! has its own, so that writers do not conflict.

use std::collections::{BTreeMap, BTreeSet};

use aws_sdk_dynamodb::types::builders::UpdateBuilder;
use aws_sdk_dynamodb::types::{Put, TransactWriteItem};
use serde::{Deserialize, Serialize};

use super::marker::STORE_PARTITION;
use crate::store::dynamo::item::{self, Attributes, Item, SORT, number};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store};

/// Sorts after the sync's item, so that a query reads no count from before its checkpoint.
const COUNT_PREFIX: &str = "writes#";
pub const JOURNAL_PREFIX: &str = "journal#";

/// A point in the journal: the last write of each shard.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct JournalMark(BTreeMap<u8, LastWrite>);

/// A shard's count of writes, and a random tag. Another store, or a restored copy of this one, can
/// come to the same count by other writes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
struct LastWrite(u64, u32);

impl LastWrite {
    fn read(count: &Item) -> Result<Self> {
        Ok(Self(count.optional("amount")?.unwrap_or(0), count.optional("tag")?.unwrap_or(0)))
    }
}

impl JournalMark {
    /// Takes the items of the store's partition.
    pub(super) fn read(items: &[Item]) -> Result<Self> {
        let counts = items.iter().filter_map(|item| {
            let shard = item.optional_text(SORT)?.strip_prefix(COUNT_PREFIX)?.parse().ok()?;
            Some(LastWrite::read(item).map(|last| (shard, last)))
        });
        counts.collect::<Result<_>>().map(Self)
    }

    pub(super) fn revision(&self) -> u64 {
        self.0.values().map(|LastWrite(count, _)| count).sum()
    }
}

fn count_key(shard: u8) -> Item {
    item::key(STORE_PARTITION, format!("{COUNT_PREFIX}{shard}"))
}

fn partition(shard: u8) -> String {
    format!("{JOURNAL_PREFIX}{shard}")
}

fn position(count: u64) -> String {
    format!("{count:016x}")
}

impl Store {
    pub(in crate::store) fn count_writes(&self, shard: u8, count: i64) -> UpdateBuilder {
        self.add_to_counter(count_key(shard), count)
            .update_expression("ADD amount :amount SET tag = :tag")
            .expression_attribute_values(":tag", number(fastrand::u32(..)))
    }

    /// What a write must include. It then fails if another write of the shard comes first.
    pub(in crate::store) async fn journal_writes(
        &self,
        shard: u8,
        first_block: Option<u64>,
    ) -> Result<[TransactWriteItem; 2]> {
        let stored = self.get(Table::Lookups, count_key(shard)).await?.unwrap_or_default();
        let LastWrite(before, tag) = LastWrite::read(&stored)?;
        let count = self
            .count_writes(shard, 1)
            .condition_expression("attribute_not_exists(amount) OR amount = :before")
            .expression_attribute_values(":before", number(before));
        let note = item::key(partition(shard), position(before))
            .with("follows", number(tag))
            .with("block", first_block.map(number));
        let note = Put::builder().table_name(self.name(Table::Lookups)).set_item(Some(note));
        let write = TransactWriteItem::builder;
        Ok([write().update(count.build()?).build(), write().put(note.build()?).build()])
    }

    /// The first block that changed between two marks. If the journal does not lead from the one to
    /// the other, any block may have.
    pub async fn first_changed_block(
        &self,
        earlier: &JournalMark,
        later: &JournalMark,
    ) -> Result<Option<u64>> {
        let mut first = None;
        for shard in BTreeSet::from_iter(earlier.0.keys().chain(later.0.keys())) {
            let [from, to] =
                [earlier, later].map(|mark| mark.0.get(shard).copied().unwrap_or_default());
            if from != to {
                first = first.into_iter().chain(self.first_block_of(*shard, from, to).await?).min();
            }
        }
        Ok(first)
    }

    async fn first_block_of(
        &self,
        shard: u8,
        LastWrite(from, tag): LastWrite,
        LastWrite(to, _): LastWrite,
    ) -> Result<Option<u64>> {
        if to <= from {
            return Ok(Some(0));
        }
        let query =
            self.between(Table::Lookups, &partition(shard), position(from), position(to - 1));
        let (mut notes, mut first) = (Rows::from(query), None);
        for count in from..to {
            match notes.next().await? {
                Some(note) if count > from || note.optional("follows")? == Some(tag) => {
                    first = first.into_iter().chain(note.optional("block")?).min();
                }
                _ => return Ok(Some(0)),
            }
        }
        Ok(first)
    }
}
