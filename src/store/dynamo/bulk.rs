//! Writes outside a transaction: single conditional updates, and unconditional batches.

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;
use aws_sdk_dynamodb::types::{DeleteRequest, PutRequest, WriteRequest};
use futures_util::{StreamExt, TryStreamExt, stream};

use super::item::{Attributes, Item};
use super::table::Table;
use crate::store::billing::count_write;
use crate::store::{RETRY_TIME, Result, Store, StoreError};
use crate::util::backoff::Backoff;

/// DynamoDB's limit for one `BatchWriteItem`.
const WRITES_PER_BATCH: usize = 25;
const CONCURRENT_BATCHES: usize = 4;

impl Store {
    pub(in crate::store) fn update(&self, table: Table, key: Item) -> UpdateItemFluentBuilder {
        self.client.update_item().table_name(self.name(table)).set_key(Some(key))
    }

    pub(in crate::store) async fn put_many(&self, table: Table, items: Vec<Item>) -> Result<()> {
        let writes = items.into_iter().map(|item| {
            count_write(item.size());
            let put = PutRequest::builder().set_item(Some(item)).build()?;
            Ok(WriteRequest::builder().put_request(put).build())
        });
        self.write_many(table, writes.collect::<Result<_>>()?).await
    }

    pub(in crate::store) async fn delete_many(&self, table: Table, keys: Vec<Item>) -> Result<()> {
        let writes = keys.into_iter().map(|key| {
            let delete = DeleteRequest::builder().set_key(Some(key)).build()?;
            Ok(WriteRequest::builder().delete_request(delete).build())
        });
        self.write_many(table, writes.collect::<Result<_>>()?).await
    }

    async fn write_many(&self, table: Table, writes: Vec<WriteRequest>) -> Result<()> {
        let batches = stream::iter(writes).chunks(WRITES_PER_BATCH);
        let requests = batches.map(|batch| self.write_batch(table, batch));
        requests.buffer_unordered(CONCURRENT_BATCHES).try_collect().await
    }

    async fn write_batch(&self, table: Table, mut writes: Vec<WriteRequest>) -> Result<()> {
        let mut backoff = Backoff::new(RETRY_TIME);
        loop {
            let request =
                self.client.batch_write_item().request_items(self.name(table), writes.clone());
            let error = match Box::pin(request.send()).await {
                Ok(reply) => {
                    let unprocessed = reply.unprocessed_items.unwrap_or_default();
                    writes = unprocessed.into_values().flatten().collect();
                    StoreError::Throttled("writes stayed unprocessed".into())
                }
                Err(error) => error.into(),
            };
            if writes.is_empty() {
                return Ok(());
            }
            if !error.is_transient() || !backoff.wait().await {
                return Err(error);
            }
        }
    }
}

/// Sends the update. Returns false if the update's condition does not hold.
pub async fn try_update(update: UpdateItemFluentBuilder) -> Result<bool> {
    count_write(update.get_expression_attribute_values().as_ref().map_or(0, Item::size));
    let Err(error) = Box::pin(update.send()).await else { return Ok(true) };
    match error.as_service_error() {
        Some(refusal) if refusal.is_conditional_check_failed_exception() => Ok(false),
        _ => Err(error.into()),
    }
}
