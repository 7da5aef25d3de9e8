//! The logins table: an item for each login that has had a reply, and one for each kept reply.
//!
//! A write's condition is only that the login is pending, and a pending login's item stays under
//! a kilobyte. So a stranger's replies neither undo a good one's write nor make it dearer.

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;
use aws_sdk_dynamodb::types::ReturnValue;

use super::dynamo::bulk::try_update;
use super::dynamo::item::{self, Attributes, Item, SORT, binary, number, text, unreadable};
use super::dynamo::rows::Rows;
use super::dynamo::table::Table;
use super::{Result, Store};
use crate::did::Time;

const LOGIN: &str = "login";
const REPLY_PREFIX: &str = "reply#";
const IS_PENDING: &str = "attribute_not_exists(answeredBy)";
/// Bounds what one request holds in memory, however many replies a stranger has sent.
const REPLIES_PER_PAGE: i32 = 32;

pub struct StoredLogin {
    pub status: LoginStatus,
    /// How many replies it has ever kept.
    pub kept: u64,
}

/// The bytes here and in a kept reply are sealed.
pub enum LoginStatus {
    Pending { last_refusal: Option<Vec<u8>> },
    Answered(Vec<u8>),
    Collected,
}

pub struct KeptReply {
    pub body: Vec<u8>,
    /// From 1, in the order in which they came.
    pub position: u64,
}

/// One request's handle on a login's items.
pub struct LoginItems {
    store: Store,
    partition: String,
    delete_at: i64,
    /// Tells this request's write from a rival's, when DynamoDB's acknowledgement of it is lost.
    writer: String,
}

impl Store {
    /// `delete_at` is the items' TTL, in seconds since 1970.
    pub fn login(&self, partition: String, delete_at: i64) -> LoginItems {
        let writer = format!("{:032x}", fastrand::u128(..));
        LoginItems { store: self.clone(), partition, delete_at, writer }
    }

    /// Fails unless the table is there to be read.
    pub async fn check_logins_table(&self) -> Result<()> {
        self.get(Table::Logins, item::key("none", LOGIN)).await.map(drop)
    }

    /// Does for an embedded store what the table's TTL does in AWS.
    pub async fn delete_expired_logins(&self, now: Time) -> Result<()> {
        let expired = self
            .scan(Table::Logins)
            .projection_expression("pk, sk")
            .filter_expression("deleteAt < :now")
            .expression_attribute_values(":now", number(now.seconds()));
        self.delete_many(Table::Logins, Rows::from(expired).all().await?).await
    }
}

impl LoginItems {
    pub async fn read(&self) -> Result<StoredLogin> {
        let mut item = self.get().await?;
        let status = match item.take_binary("verdict") {
            Some(verdict) => LoginStatus::Answered(verdict),
            None if item.contains_key("answeredBy") => LoginStatus::Collected,
            None => LoginStatus::Pending { last_refusal: item.take_binary("refusal") },
        };
        Ok(StoredLogin { status, kept: item.optional("kept")?.unwrap_or(0) })
    }

    /// Does nothing once the login is answered.
    pub async fn note_refusal(&self, refusal: Vec<u8>) -> Result<()> {
        let update = self.upsert(", refusal = :refusal").condition_expression(IS_PENDING);
        try_update(update.expression_attribute_values(":refusal", binary(refusal))).await.map(drop)
    }

    /// True for only one request.
    pub async fn answer(&self, verdict: Vec<u8>) -> Result<bool> {
        let update = self
            .upsert(", verdict = :verdict, answeredBy = :writer REMOVE refusal")
            .condition_expression(IS_PENDING)
            .expression_attribute_values(":verdict", binary(verdict));
        self.write_once(update, "answeredBy").await
    }

    /// Deletes the verdict, and is true for only one request. The item stays, so that the same
    /// reply cannot answer the login again.
    pub async fn collect(&self) -> Result<bool> {
        let update = self
            .update("SET collectedBy = :writer REMOVE verdict")
            .condition_expression("attribute_exists(verdict)");
        self.write_once(update, "collectedBy").await
    }

    /// Numbers the reply, so that kept replies are read in the order in which they came.
    pub async fn keep(&self, body: Vec<u8>) -> Result<()> {
        let count = self.upsert(" ADD kept :one").expression_attribute_values(":one", number(1));
        let counted = Box::pin(count.return_values(ReturnValue::UpdatedNew).send()).await?;
        let position: u64 = counted.attributes.unwrap_or_default().required("kept")?;
        let reply = (self.reply_key(position))
            .with("deleteAt", number(self.delete_at))
            .with("body", binary(body));
        self.store.put_many(Table::Logins, vec![reply]).await
    }

    pub async fn has_kept(&self) -> Result<bool> {
        Ok(!self.oldest(1).await?.is_empty())
    }

    /// The oldest ones.
    pub async fn kept(&self) -> Result<Vec<KeptReply>> {
        self.oldest(REPLIES_PER_PAGE).await
    }

    pub async fn discard(&self, replies: &[KeptReply]) -> Result<()> {
        let keys = replies.iter().map(|reply| self.reply_key(reply.position));
        self.store.delete_many(Table::Logins, keys.collect()).await
    }

    async fn oldest(&self, most: i32) -> Result<Vec<KeptReply>> {
        let query = (self.store.partition(Table::Logins, &self.partition))
            .key_condition_expression("pk = :pk AND begins_with(sk, :prefix)")
            .expression_attribute_values(":prefix", text(REPLY_PREFIX))
            .limit(most);
        let read = |mut item: Item| {
            let body = item.take_binary("body").ok_or_else(|| unreadable("body"))?;
            let position = item.text(SORT)?.trim_start_matches(REPLY_PREFIX).parse();
            Ok(KeptReply { body, position: position.map_err(|_| unreadable(SORT))? })
        };
        Rows::from(query).page().await?.into_iter().map(read).collect()
    }

    fn reply_key(&self, position: u64) -> Item {
        item::key(&self.partition, format!("{REPLY_PREFIX}{position:012}"))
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
        let item = self.store.get(Table::Logins, item::key(&self.partition, LOGIN)).await?;
        Ok(item.unwrap_or_default())
    }

    /// An update that may create the item, and so starts by setting its TTL.
    fn upsert(&self, rest: &str) -> UpdateItemFluentBuilder {
        self.update(&format!("SET deleteAt = :deleteAt{rest}"))
            .expression_attribute_values(":deleteAt", number(self.delete_at))
    }

    fn update(&self, expression: &str) -> UpdateItemFluentBuilder {
        let key = item::key(&self.partition, LOGIN);
        self.store.update(Table::Logins, key).update_expression(expression)
    }
}
