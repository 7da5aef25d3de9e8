//! How formats 1 and 2 recorded the state of the store.

use serde_json::Value;

use super::{Lacks, Migration};
use crate::store::dynamo::item::{self, Attributes, Item, ItemAddress};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::state::marker::STORE_PARTITION;
use crate::store::{Result, Store, StoreStatus};

/// Its shards count all writes in `amount`. Later releases of format 2 also counted, in `noted`,
/// those that kept the value index's log, and in `keyed` those that kept the txids' keys.
const GENERATION: &str = "count#generation";

/// Says how far the keys were added for the writes that had kept none.
fn backfill_key() -> Item {
    item::key(STORE_PARTITION, "txids")
}

impl Store {
    /// Completes the status of a store whose migration has not begun.
    pub(super) async fn read_earlier_status(
        &self,
        from: u8,
        status: &mut StoreStatus,
    ) -> Result<()> {
        let backfill = self.get(Table::Lookups, backfill_key());
        let (shards, backfill, catalog) =
            tokio::try_join!(self.generation_shards(), backfill, self.parsed_catalog())?;
        let total = |name| -> Result<i64> {
            shards.iter().map(|shard| Ok(shard.optional(name)?.unwrap_or(0))).sum()
        };
        let writes = total("amount")?;
        let (unnoted, unkeyed) = (writes - total("noted")?, writes - total("keyed")?);
        let backfilled = match backfill.filter(|item| !item.contains_key("afterSubject")) {
            Some(finished) => finished.required("unkeyedWrites")?,
            None => 0,
        };
        status.revision = writes.unsigned_abs();
        // Format 1 did not record imports, so any write that no sync explains was one.
        status.is_imported |=
            writes > 0 && status.unfinished_import.is_none() && status.own_sync().is_none();
        let lacks = Lacks {
            histories: from == 1,
            txid_keys: backfilled != unkeyed,
            value_index: catalog.is_some_and(|(_, json)| json["unnotedWrites"] != unnoted),
        };
        // Releases that kept no keys also had claim terms, and some misjudged testnet's first blocks.
        let rewrites_all = from == 1 || unkeyed != 0;
        status.migration = Some(Migration { from, lacks, rewrites_all, progress: None });
        Ok(())
    }

    /// Maintenance builds a value index of an unknown layout again, and deletes its files.
    pub(super) async fn discard_value_index(&self) -> Result<()> {
        while let Some((text, mut json)) = self.parsed_catalog().await? {
            json["layout"] = 0.into();
            if self.replace_catalog(Some(&text), &json.to_string()).await? {
                break;
            }
        }
        Ok(())
    }

    pub(super) async fn delete_earlier_state(&self) -> Result<()> {
        let shards = self.generation_shards().await?;
        let keys = shards.iter().map(|shard| ItemAddress::of(Table::Lookups, shard).key());
        self.delete_many(Table::Lookups, keys.chain([backfill_key()]).collect()).await
    }

    async fn generation_shards(&self) -> Result<Vec<Item>> {
        Rows::from(self.partition(Table::Lookups, GENERATION)).all().await
    }

    /// `None` also for a damaged one, which no search uses.
    async fn parsed_catalog(&self) -> Result<Option<(String, Value)>> {
        let Some(text) = self.catalog().await? else { return Ok(None) };
        Ok(serde_json::from_str(&text).ok().filter(Value::is_object).map(|json| (text, json)))
    }
}
