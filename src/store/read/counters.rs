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

    /// Changes whenever the store does.
    pub async fn generation(&self) -> Result<u64> {
        self.counter(GENERATION).await
    }

    /// How many writes left no note of their changes, as those of release 0.1.0 do not.
    pub async fn unnoted_writes(&self) -> Result<i64> {
        let unnoted = |lane: &Item| {
            Ok(lane.required::<i64>("amount")? - lane.optional::<i64>("noted")?.unwrap_or(0))
        };
        self.lanes(GENERATION).await?.iter().map(unnoted).sum()
    }

    pub async fn undecodable_count(&self) -> Result<u64> {
        self.counter(UNDECODABLE).await
    }

    /// A counter has one item for each writer's lane, so that writers do not conflict.
    async fn lanes(&self, name: &str) -> Result<Vec<Item>> {
        Rows::from(self.partition(Table::Index, &format!("{COUNTER_PREFIX}{name}"))).all().await
    }

    async fn counter(&self, name: &str) -> Result<u64> {
        let lanes = self.lanes(name).await?;
        let total = lanes.iter().map(|lane| lane.required::<i64>("amount")).sum::<Result<i64>>()?;
        u64::try_from(total).map_err(|_| StoreError::Damaged("a counter is negative".into()))
    }
}
