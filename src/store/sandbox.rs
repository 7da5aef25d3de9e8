//! The table in which a sandbox keeps what is not on its chain. No export reads it.

use super::dynamo::item::{Attributes, Item, PARTITION, number, partition_key, text};
use super::dynamo::rows::Rows;
use super::dynamo::table::Table;
use super::{Result, Store};
use crate::did::SubjectKey;

/// No subject's key starts with `!`.
const CLOCK: &str = "!clock";

impl Store {
    pub async fn save_test_identity(&self, did: &SubjectKey, json: String) -> Result<()> {
        let item = partition_key(did.as_str()).with("identity", text(json));
        self.put_many(Table::Sandbox, vec![item]).await
    }

    pub async fn test_identity(&self, did: &SubjectKey) -> Result<Option<String>> {
        let item = self.get(Table::Sandbox, partition_key(did.as_str())).await?;
        Ok(item.and_then(|mut item| item.take_text("identity")))
    }

    pub async fn test_identities(&self) -> Result<Vec<String>> {
        let items = self.test_identity_items().await?;
        Ok(items.into_iter().filter_map(|mut item| item.take_text("identity")).collect())
    }

    pub async fn delete_test_identities(&self) -> Result<()> {
        let items = self.test_identity_items().await?;
        let keys = items.iter().map(|item| item.text(PARTITION).map(partition_key));
        self.delete_many(Table::Sandbox, keys.collect::<Result<_>>()?).await
    }

    pub async fn save_clock_offset(&self, seconds: i64) -> Result<()> {
        self.put_many(Table::Sandbox, vec![partition_key(CLOCK).with("seconds", number(seconds))])
            .await
    }

    pub async fn clock_offset(&self) -> Result<i64> {
        let item = self.get(Table::Sandbox, partition_key(CLOCK)).await?;
        item.map_or(Ok(0), |item| item.required("seconds"))
    }

    async fn test_identity_items(&self) -> Result<Vec<Item>> {
        let mut items = Rows::from(self.scan(Table::Sandbox)).all().await?;
        items.retain(|item| item.contains_key("identity"));
        Ok(items)
    }
}
