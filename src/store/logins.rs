//! The logins table: an item for each login that has had a reply, and one for each kept reply.
//!
//! A write's condition is only that the login is pending, and a pending login's item stays under
//! a kilobyte. So a stranger's replies neither undo a good one's write nor make it dearer.

use std::time::UNIX_EPOCH;

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;

use super::dynamo::bulk::try_update;
use super::dynamo::item::{self, Attributes, Item, SORT, binary, number, text};
use super::dynamo::rows::Rows;
use super::dynamo::table::Table;
use super::{Result, Store};
use crate::did::Time;

/// It sorts before every kept reply.
const LOGIN: &str = "login";
const IS_PENDING: &str = "attribute_not_exists(answeredBy)";
const TRIAL_BYTES: usize = 32 * 1024;

pub struct StoredLogin {
    pub status: LoginStatus,
    /// The oldest ones, in the order in which they came.
    pub kept: Vec<KeptReply>,
}

/// The bytes here and in a kept reply are sealed.
pub enum LoginStatus {
    Pending { last_refusal: Option<Vec<u8>> },
    Answered(Vec<u8>),
    Collected,
}

pub struct KeptReply {
    pub body: Vec<u8>,
    /// Whether this request is the one that kept it.
    pub is_own: bool,
    sort_key: String,
}

/// One request's handle on a login's items.
pub struct LoginItems {
    store: Store,
    partition: String,
    delete_at: i64,
    /// Tells this request's write from a rival's, when DynamoDB's acknowledgement of it is lost.
    writer: String,
    /// The sort key for this request's reply, which starts with when the request came.
    place: String,
}

impl Store {
    /// `delete_at` is the items' TTL, in seconds since 1970.
    pub fn login(&self, partition: String, delete_at: i64) -> LoginItems {
        let writer = format!("{:032x}", fastrand::u128(..));
        // Not the resolver's clock, which has whole seconds and can be stopped.
        let came = UNIX_EPOCH.elapsed().unwrap_or_default().as_micros();
        let place = format!("reply#{came:020}#{writer}");
        LoginItems { store: self.clone(), partition, delete_at, writer, place }
    }

    /// Fails unless the table is there to be read.
    pub async fn check_logins_table(&self) -> Result<()> {
        self.get(Table::Logins, item::key("none", LOGIN)).await.map(drop)
    }

    /// Fails unless a login of a good size could be written now.
    pub async fn try_login_write(&self) -> Result<()> {
        // SQLite does not write a page that stays the same.
        let filler = Vec::from_iter(std::iter::repeat_with(|| fastrand::u8(..)).take(TRIAL_BYTES));
        let trial = self.login("trial".into(), 0).upsert(", filler = :filler");
        trial.expression_attribute_values(":filler", binary(filler)).send().await?;
        Ok(())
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
    /// It reads about `most_kept` of the kept replies, and at most a megabyte.
    pub async fn read(&self, most_kept: i32) -> Result<StoredLogin> {
        let query = self.store.partition(Table::Logins, &self.partition).limit(most_kept + 1);
        let (mut login, mut kept) = (Item::new(), Vec::new());
        for mut item in Rows::from(query).page().await? {
            match (item.take_binary("body"), item.required::<String>(SORT)?) {
                (Some(body), sort_key) => {
                    kept.push(KeptReply { body, is_own: sort_key == self.place, sort_key });
                }
                (None, _) => login = item,
            }
        }
        let status = match login.take_binary("verdict") {
            Some(verdict) => LoginStatus::Answered(verdict),
            None if login.contains_key("answeredBy") => LoginStatus::Collected,
            None => LoginStatus::Pending { last_refusal: login.take_binary("refusal") },
        };
        Ok(StoredLogin { status, kept })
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

    /// Keeping this request's reply again changes nothing.
    pub async fn keep(&self, body: Vec<u8>) -> Result<()> {
        let reply = item::key(&self.partition, &self.place)
            .with("deleteAt", number(self.delete_at))
            .with("body", binary(body));
        self.store.put_many(Table::Logins, vec![reply]).await
    }

    pub async fn discard_own(&self) -> Result<()> {
        self.store.delete_many(Table::Logins, vec![item::key(&self.partition, &self.place)]).await
    }

    pub async fn discard(&self, replies: &[KeptReply]) -> Result<()> {
        let keys = replies.iter().map(|reply| item::key(&self.partition, &reply.sort_key));
        self.store.delete_many(Table::Logins, keys.collect()).await
    }

    /// Whether this request is the one that set `attribute`.
    async fn write_once(&self, update: UpdateItemFluentBuilder, attribute: &str) -> Result<bool> {
        let update = update.expression_attribute_values(":writer", text(&self.writer));
        let outcome = try_update(update).await;
        if outcome == Ok(true) {
            return outcome;
        }
        let item = self.store.get(Table::Logins, item::key(&self.partition, LOGIN)).await?;
        let is_own = item.is_some_and(|item| item.optional_text(attribute) == Some(&self.writer));
        if is_own { Ok(true) } else { outcome }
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
