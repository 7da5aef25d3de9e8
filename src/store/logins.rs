//! The logins table: one item for each login that has had a reply.
//!
//! Each write has a condition on only the attribute that it depends on, so a flood of refused
//! replies cannot make the write of a good one fail.

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;
use aws_sdk_dynamodb::types::AttributeValue;

use super::dynamo::bulk::try_update;
use super::dynamo::item::{Attributes, Item, PARTITION, number, partition_key, text};
use super::dynamo::rows::Rows;
use super::dynamo::table::Table;
use super::{Result, Store};
use crate::did::Time;

const IS_PENDING: &str = "attribute_not_exists(answeredBy)";

pub enum StoredLogin {
    Pending { refusal: Option<Vec<u8>>, kept: Vec<Vec<u8>> },
    Answered { verdict: Vec<u8> },
    Collected,
}

/// One request's handle on a login. Each write gives false if its condition does not hold.
pub struct LoginItem {
    store: Store,
    key: String,
    delete_at: i64,
    /// Tells this request's write from a rival's, when the SDK repeats one whose reply was lost.
    writer: String,
}

impl Store {
    /// `delete_at` is the item's TTL, in seconds since 1970.
    pub fn login(&self, key: String, delete_at: i64) -> LoginItem {
        let writer = format!("{:032x}", fastrand::u128(..));
        LoginItem { store: self.clone(), key, delete_at, writer }
    }

    /// Fails unless the table is there to be read.
    pub async fn check_logins_table(&self) -> Result<()> {
        self.get(Table::Logins, partition_key("none")).await.map(drop)
    }

    /// Does for an embedded store what the table's TTL does in AWS.
    pub async fn delete_expired_logins(&self, now: Time) -> Result<()> {
        let expired = self
            .scan(Table::Logins)
            .projection_expression(PARTITION)
            .filter_expression("deleteAt < :now")
            .expression_attribute_values(":now", number(now.seconds()));
        self.delete_many(Table::Logins, Rows::from(expired).all().await?).await
    }
}

impl LoginItem {
    pub async fn read(&self) -> Result<StoredLogin> {
        let item = self.get().await?;
        Ok(match item.get("verdict").and_then(bytes_of) {
            Some(verdict) => StoredLogin::Answered { verdict },
            None if item.contains_key("answeredBy") => StoredLogin::Collected,
            None => {
                let kept = item.get("kept").and_then(|kept| kept.as_l().ok()).into_iter().flatten();
                let refusal = item.get("refusal").and_then(bytes_of);
                StoredLogin::Pending { refusal, kept: kept.filter_map(bytes_of).collect() }
            }
        })
    }

    pub async fn note_refusal(&self, refusal: Vec<u8>) -> Result<bool> {
        let update = self.upsert("refusal = :refusal").condition_expression(IS_PENDING);
        try_update(update.expression_attribute_values(":refusal", binary(refusal))).await
    }

    /// Adds a reply to the kept ones, unless there are `most` already.
    pub async fn keep(&self, reply: Vec<u8>, most: usize) -> Result<bool> {
        let update = self
            .upsert("kept = list_append(if_not_exists(kept, :none), :reply)")
            .condition_expression(format!(
                "{IS_PENDING} AND (attribute_not_exists(kept) OR size(kept) < :most)"
            ))
            .expression_attribute_values(":none", AttributeValue::L(Vec::new()))
            .expression_attribute_values(":reply", AttributeValue::L(vec![binary(reply)]))
            .expression_attribute_values(":most", number(most));
        try_update(update).await
    }

    /// Removes a kept reply, unless another has taken its position.
    pub async fn discard(&self, position: usize, reply: Vec<u8>) -> Result<bool> {
        let update = self
            .update(format!("REMOVE kept[{position}]"))
            .condition_expression(format!("kept[{position}] = :reply"))
            .expression_attribute_values(":reply", binary(reply));
        try_update(update).await
    }

    pub async fn answer(&self, verdict: Vec<u8>) -> Result<bool> {
        let update = self
            .upsert("verdict = :verdict, answeredBy = :writer REMOVE refusal, kept")
            .condition_expression(IS_PENDING)
            .expression_attribute_values(":verdict", binary(verdict));
        self.write_once(update, "answeredBy").await
    }

    /// The item stays, so that the same reply cannot answer the login again.
    pub async fn collect(&self) -> Result<bool> {
        let update = self
            .update("SET collectedBy = :writer REMOVE verdict".into())
            .condition_expression("attribute_exists(verdict)");
        self.write_once(update, "collectedBy").await
    }

    /// Whether this request is the one that set `attribute`.
    async fn write_once(&self, update: UpdateItemFluentBuilder, attribute: &str) -> Result<bool> {
        let update = update.expression_attribute_values(":writer", text(&self.writer));
        let outcome = try_update(update).await;
        if outcome != Ok(true) && self.get().await?.optional_text(attribute) == Some(&self.writer) {
            return Ok(true);
        }
        outcome
    }

    async fn get(&self) -> Result<Item> {
        Ok(self.store.get(Table::Logins, partition_key(&self.key)).await?.unwrap_or_default())
    }

    /// An update that may create the item, and so sets its TTL.
    fn upsert(&self, assignments: &str) -> UpdateItemFluentBuilder {
        self.update(format!("SET deleteAt = :deleteAt, {assignments}"))
            .expression_attribute_values(":deleteAt", number(self.delete_at))
    }

    fn update(&self, expression: String) -> UpdateItemFluentBuilder {
        self.store.update(Table::Logins, partition_key(&self.key)).update_expression(expression)
    }
}

fn binary(bytes: Vec<u8>) -> AttributeValue {
    AttributeValue::B(bytes.into())
}

fn bytes_of(value: &AttributeValue) -> Option<Vec<u8>> {
    value.as_b().ok().map(|bytes| bytes.as_ref().to_vec())
}
