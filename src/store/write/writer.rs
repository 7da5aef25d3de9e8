//! The one way that transactions enter the store: read a subject, revise its records, and write
//! the difference on condition that nobody else wrote first.

use std::time::Duration;

use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::types::builders::UpdateBuilder;
use aws_sdk_dynamodb::types::{Delete, Put, TransactWriteItem, Update};
use futures_util::future::try_join_all;

use super::plan::{Action, Plan, Step};
use super::snapshot::{Scope, Snapshot};
use crate::did::{Network, SubjectKey};
use crate::store::dynamo::item::{self, Attributes, Item, PARTITION, number};
use crate::store::dynamo::table::Table;
use crate::store::layout::body;
use crate::store::layout::term::COUNTER_PREFIX;
use crate::store::{Lease, RETRY_TIME, Record, Result, Store, StoreError, values};
use crate::util::backoff::Backoff;
use crate::util::json::to_json;

/// How many subjects are looked up in one request, and tried again together.
const SUBJECTS_AT_ONCE: usize = 100;
/// How many histories are held in memory.
const CONCURRENT_SNAPSHOTS: usize = 4;

/// Decides what a subject's records should be. Is called again when a write is retried.
pub trait Reviser {
    fn scope(&self, _subject: &SubjectKey) -> Scope {
        Scope::Whole
    }

    fn revise(
        &mut self,
        subject: &SubjectKey,
        records: &mut Vec<Record>,
    ) -> impl Future<Output = Result<()>> + Send;

    /// Called after a write conflict: the revisions of these subjects were not written.
    fn forget(&mut self, _subjects: &[SubjectKey]) {}
}

impl<F: FnMut(&SubjectKey, &mut Vec<Record>) + Send> Reviser for F {
    async fn revise(&mut self, subject: &SubjectKey, records: &mut Vec<Record>) -> Result<()> {
        self(subject, records);
        Ok(())
    }
}

#[derive(Debug, Clone)]
pub struct Writer {
    store: Store,
    shard: u8,
    network: Network,
    /// Whether a history may be out of order or lack its txid keys, so that all of it is needed.
    is_migrating: bool,
    lease: Option<Lease>,
    retry_time: Duration,
    /// Whether to put every item, even one that appears to be stored already.
    pub(in crate::store) force_rewrite: bool,
}

impl Store {
    /// Concurrent writers should use different counter shards, so that they do not conflict.
    pub fn writer(&self, shard: u8, network: Network) -> Writer {
        Writer {
            store: self.clone(),
            shard,
            network,
            is_migrating: false,
            lease: None,
            retry_time: RETRY_TIME,
            force_rewrite: false,
        }
    }

    pub(in crate::store) fn add_to_counter(&self, key: Item, amount: i64) -> UpdateBuilder {
        Update::builder()
            .table_name(self.name(Table::Lookups))
            .set_key(Some(key))
            .update_expression("ADD amount :amount")
            .expression_attribute_values(":amount", number(amount))
    }
}

impl Writer {
    /// Makes every write conditional on the lease.
    pub fn with_lease(self, lease: &Lease) -> Self {
        Self { lease: Some(lease.clone()), ..self }
    }

    pub fn beside_migration(self, is_migrating: bool) -> Self {
        Self { is_migrating, ..self }
    }

    /// How long to keep trying while the store fails.
    pub fn with_retry_time(self, retry_time: Duration) -> Self {
        Self { retry_time, ..self }
    }

    /// Revises distinct subjects, packing several into each DynamoDB transaction.
    pub async fn revise(
        &self,
        subjects: Vec<SubjectKey>,
        reviser: &mut impl Reviser,
    ) -> Result<()> {
        for batch in subjects.chunks(SUBJECTS_AT_ONCE) {
            let (mut pending, mut backoff) = (batch.to_vec(), Backoff::new(self.retry_time));
            while let Err(error) = self.attempt(&mut pending, reviser).await {
                if !error.is_transient() || !backoff.wait().await {
                    return Err(error);
                }
                if error.is_conflict() {
                    reviser.forget(&pending);
                }
            }
        }
        Ok(())
    }

    /// Tries once to write the `pending` subjects, and removes committed ones from the list.
    async fn attempt(
        &self,
        pending: &mut Vec<SubjectKey>,
        reviser: &mut impl Reviser,
    ) -> Result<()> {
        let subjects = pending.clone();
        let heads = self.store.heads(&subjects, Some(PARTITION)).await?;
        let (mut packed, mut packed_subjects) = (Step::default(), Vec::new());
        for subjects in subjects.chunks(CONCURRENT_SNAPSHOTS) {
            let loads = subjects.iter().map(|subject| {
                self.load(
                    subject.clone(),
                    heads.contains_key(subject.as_str()),
                    reviser.scope(subject),
                )
            });
            for snapshot in try_join_all(Vec::from_iter(loads)).await? {
                let subject = snapshot.subject.clone();
                let Some(plan) = self.plan(snapshot, reviser).await? else { continue };
                for (position, step) in plan.enumerate() {
                    if position > 0 || !packed.has_room_for(&step) {
                        self.commit(std::mem::take(&mut packed)).await?;
                        pending.retain(|subject| !packed_subjects.contains(subject));
                        packed_subjects.clear();
                    }
                    packed.merge(step);
                }
                packed_subjects.push(subject);
            }
        }
        self.commit(packed).await
    }

    async fn load(&self, subject: SubjectKey, has_head: bool, scope: Scope) -> Result<Snapshot> {
        match scope {
            // Every write puts the head, so a subject without one is new.
            _ if !has_head && !self.force_rewrite => Ok(Snapshot::empty(subject)),
            Scope::Since(..) if self.is_migrating => {
                self.store.snapshot(subject, Scope::Whole).await
            }
            scope => self.store.snapshot(subject, scope).await,
        }
    }

    async fn plan(
        &self,
        mut snapshot: Snapshot,
        reviser: &mut impl Reviser,
    ) -> Result<Option<Plan>> {
        let subject = snapshot.subject.clone();
        reviser.revise(&subject, &mut snapshot.history.records).await?;
        if snapshot.since.is_some() && !snapshot.history.is_sufficient(&subject) {
            snapshot = self.store.snapshot(subject.clone(), Scope::Whole).await?;
            reviser.revise(&subject, &mut snapshot.history.records).await?;
        }
        let history = std::mem::take(&mut snapshot.history);
        let projection = self.store.projection(&subject, history, self.network).await?;
        Ok(Plan::new(snapshot, &projection, self.force_rewrite))
    }

    pub(in crate::store) async fn commit(&self, step: Step) -> Result<()> {
        if step.actions.is_empty() && step.counts.is_empty() {
            return Ok(());
        }
        self.store.put_parts(&step.parts).await?;
        let mut items = Vec::new();
        if let Some(lease) = &self.lease {
            items.push(lease.check(&self.store)?);
        }
        for action in step.actions {
            items.push(self.to_write(action).await?);
        }
        if !step.changes.is_empty() {
            let note = Action::Put(Table::Lookups, values::note_item(&step.changes));
            items.push(self.to_write(note).await?);
        }
        for (name, amount) in step.counts.into_iter().filter(|(_, amount)| *amount != 0) {
            let key = item::key(format!("{COUNTER_PREFIX}{name}"), self.shard);
            let update = self.store.add_to_counter(key, amount).build()?;
            items.push(TransactWriteItem::builder().update(update).build());
        }
        items.extend(self.store.journal_writes(self.shard, step.first_block).await?);
        let request = self.store.client.transact_write_items().set_transact_items(Some(items));
        let Err(error) = Box::pin(request.send()).await else { return Ok(()) };
        if let Some(TransactWriteItemsError::TransactionCanceledException(cancelled)) =
            error.as_service_error()
        {
            let reasons = cancelled.cancellation_reasons();
            let first_reason = reasons.first().and_then(|reason| reason.code());
            if self.lease.is_some() && first_reason == Some("ConditionalCheckFailed") {
                return Err(StoreError::LeaseLost);
            }
            let is_throttled =
                |code: &&str| ["ThrottlingError", "ProvisionedThroughputExceeded"].contains(code);
            let mut codes = reasons.iter().filter_map(|reason| reason.code());
            if let Some(code) = codes.find(is_throttled) {
                return Err(StoreError::Throttled(format!("a transaction was cancelled: {code}")));
            }
        }
        Err(error.into())
    }

    async fn to_write(&self, action: Action) -> Result<TransactWriteItem> {
        let write = TransactWriteItem::builder();
        let put =
            |table, item| Put::builder().table_name(self.store.name(table)).set_item(Some(item));
        let write = match action {
            Action::Put(table, item) => write.put(put(table, item).build()?),
            Action::Copy(mut item, original) => {
                let transaction = self.store.unabridged(item.text(PARTITION)?, &original).await?;
                let mut parts = Vec::new();
                item.remove("digest");
                let item = body::attach(item, to_json(&transaction), &mut parts);
                self.store.put_parts(&parts).await?;
                write.put(put(Table::Transactions, item).build()?)
            }
            Action::PutHead { head, expected_revision: None } => write.put(
                put(Table::Documents, head)
                    .condition_expression("attribute_not_exists(revision)")
                    .build()?,
            ),
            Action::PutHead { head, expected_revision: Some(revision) } => {
                let put = put(Table::Documents, head).condition_expression("revision = :revision");
                write.put(put.expression_attribute_values(":revision", number(revision)).build()?)
            }
            Action::DeleteHead { key, expected_revision } => {
                let delete = Delete::builder()
                    .table_name(self.store.name(Table::Documents))
                    .set_key(Some(key))
                    .condition_expression("revision = :revision")
                    .expression_attribute_values(":revision", number(expected_revision));
                write.delete(delete.build()?)
            }
            Action::Delete(address) => {
                let delete = Delete::builder().table_name(self.store.name(address.table));
                write.delete(delete.set_key(Some(address.key())).build()?)
            }
        };
        Ok(write.build())
    }
}
