//! Reads of the counters.

use crate::store::dynamo::item::{Attributes, Item};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::term::{COUNTER_PREFIX, GENERATION, UNDECODABLE};
use crate::store::{Result, Store, StoreError, Term};

impl Store {
    /// How many current documents have the term.
    pub async fn count(&self, term: &Term) -> Result<u64> {
        self.counter(term.counter()).await
    }

    /// A counter that every commit of a `Writer` increments.
    pub async fn generation(&self) -> Result<u64> {
        self.counter(GENERATION).await
    }

    /// How many writes left no change note. The release of format 1 writes no notes.
    pub async fn unnoted_writes(&self) -> Result<i64> {
        self.writes_not("noted").await
    }

    /// How many writes may have left a transaction without its txid's key, as earlier releases do.
    pub async fn unkeyed_writes(&self) -> Result<i64> {
        self.writes_not("keyed").await
    }

    async fn writes_not(&self, mark: &str) -> Result<i64> {
        let unmarked = |shard: &Item| {
            Ok(shard.required::<i64>("amount")? - shard.optional::<i64>(mark)?.unwrap_or(0))
        };
        self.shards(GENERATION).await?.iter().map(unmarked).sum()
    }

    pub async fn undecodable_count(&self) -> Result<u64> {
        self.counter(UNDECODABLE).await
    }

    /// A counter is the sum of one item for each shard, so that writers do not conflict.
    async fn shards(&self, name: &str) -> Result<Vec<Item>> {
        Rows::from(self.partition(Table::Index, &format!("{COUNTER_PREFIX}{name}"))).all().await
    }

    async fn counter(&self, name: &str) -> Result<u64> {
        let shards = self.shards(name).await?;
        let amounts = shards.iter().map(|shard| shard.required::<i64>("amount"));
        let total = amounts.sum::<Result<i64>>()?;
        u64::try_from(total).map_err(|_| StoreError::Damaged("a counter is negative".into()))
    }
}
