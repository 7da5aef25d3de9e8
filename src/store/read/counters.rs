//! Reads of the counters.

use crate::store::dynamo::item::Attributes;
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::term::{COUNTER_PREFIX, UNDECODABLE};
use crate::store::{Result, Store, StoreError, Term};

impl Store {
    /// How many current documents, or declared credentials, have the term.
    pub async fn count(&self, term: &Term) -> Result<u64> {
        self.counter(term.counter()).await
    }

    pub async fn undecodable_count(&self) -> Result<u64> {
        self.counter(UNDECODABLE).await
    }

    /// A counter is the sum of one item for each shard, so that writers do not conflict.
    async fn counter(&self, name: &str) -> Result<u64> {
        let shards = self.partition(Table::Lookups, &format!("{COUNTER_PREFIX}{name}"));
        let shards = Rows::from(shards).all().await?;
        let amounts = shards.iter().map(|shard| shard.required::<i64>("amount"));
        let total = amounts.sum::<Result<i64>>()?;
        u64::try_from(total).map_err(|_| StoreError::Damaged("a counter is negative".into()))
    }
}
