//! The store's revision: the count of all writes to its transactions. It is kept beside the rest of
//! the status, so that one request reads both.

use super::marker::STORE_PARTITION;
use crate::store::Result;
use crate::store::dynamo::item::{self, Attributes, Item, SORT};

/// Sorts after the sync's item, so that a query reads no revision from before its checkpoint.
const PREFIX: &str = "writes#";

pub fn key(shard: u8) -> Item {
    item::key(STORE_PARTITION, format!("{PREFIX}{shard}"))
}

/// Sums the shards among the items of the store's partition.
pub fn read(items: &[Item]) -> Result<u64> {
    let is_shard = |item: &&Item| item.optional_text(SORT).is_some_and(|it| it.starts_with(PREFIX));
    items.iter().filter(is_shard).map(|shard| shard.required::<u64>("amount")).sum()
}
