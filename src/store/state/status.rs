//! What the store says of itself: its revision, and which imports and syncs have finished.

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;

use super::marker::{FORMAT, FORMAT_MARKER, Origin, STORE_PARTITION, read_origin};
use super::sync_state::{self, SYNC};
use crate::did::{Network, Time};
use crate::store::dynamo::bulk::try_update;
use crate::store::dynamo::item::{Attributes, SORT, number};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::{
    JournalMark, Lacks, Migration, RETRY_TIME, Result, SETTLED_DEPTH, Store, StoreError, Stuck,
    SyncState,
};
use crate::util::backoff::retry;

const NO_LARGER_IMPORT: &str = "attribute_not_exists(owed) OR owed <= :count";
const NO_LARGER_IMPORT_OR_RESTORE: &str =
    "attribute_not_exists(owed) OR (owed <= :count AND attribute_not_exists(restoring))";

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct StoreStatus {
    /// Every write to the transactions raises it. It can show before the write's other items do.
    pub revision: u64,
    pub journal: JournalMark,
    /// `None` once the store has the current format.
    pub migration: Option<Migration>,
    pub origin: Origin,
    /// `None` if no chain has been followed.
    pub sync: Option<SyncState>,
    pub stuck: Option<Stuck>,
    /// An import of this many transactions was begun, and no run of that size has finished.
    pub unfinished_import: Option<u64>,
    /// Whether an import has ever finished.
    pub is_imported: bool,
    /// The time of the newest checkpoint among the exports that filled the store.
    pub imported_as_of: Option<Time>,
}

impl StoreStatus {
    /// The state of a sync that has run on this store, as opposed to an export's checkpoint.
    pub fn own_sync(&self) -> Option<&SyncState> {
        self.sync.as_ref().filter(|state| state.has_synced())
    }

    pub fn network(&self) -> Network {
        self.sync.as_ref().map(|state| state.chain().network()).unwrap_or_default()
    }

    /// The newest block through which everything is stored, or 0.
    pub fn indexed_block(&self) -> u64 {
        self.sync.as_ref().map_or(0, SyncState::indexed_block)
    }

    /// The first block that is not settled. Where no sync has run, nothing would ever settle one.
    pub fn first_unsettled_block(&self) -> u64 {
        let next = |state: &SyncState| state.indexed_block().saturating_add(1);
        self.own_sync().map_or(u64::MAX, |state| next(state).saturating_sub(SETTLED_DEPTH))
    }

    /// The time from which the store ages. One that only plain ledgers have filled has none.
    pub fn as_of(&self) -> Option<Time> {
        let checkpoint = self.sync.as_ref().and_then(SyncState::checkpoint);
        let synced = checkpoint.map(|block| Time::from_seconds(block.time));
        if self.own_sync().is_some() { synced } else { synced.max(self.imported_as_of) }
    }

    /// Whether the store holds every transaction up to some moment, however long ago.
    pub fn is_whole(&self) -> bool {
        self.unfinished_import.is_none()
            && self.own_sync().map_or(self.is_imported, |state| state.caught_up)
    }

    pub fn format(&self) -> u8 {
        self.migration.as_ref().map_or(FORMAT, |migration| migration.from)
    }

    pub fn lacks(&self) -> Lacks {
        self.migration.as_ref().map(|migration| migration.lacks).unwrap_or_default()
    }
}

impl Store {
    /// Also checks the format, in the same request.
    pub async fn status(&self) -> Result<StoreStatus> {
        let items = Rows::from(self.partition(Table::Lookups, STORE_PARTITION)).all().await?;
        let named = |name| items.iter().find(|item| item.optional_text(SORT) == Some(name));
        let journal = JournalMark::read(&items)?;
        let mut status =
            StoreStatus { revision: journal.revision(), journal, ..StoreStatus::default() };
        if let Some(item) = named(SYNC) {
            status.sync = item.optional_json("progress")?;
            let in_state = || status.sync.as_ref()?.stuck.clone();
            status.stuck = item.optional_json("stall")?.or_else(in_state);
            status.unfinished_import = item.optional("owed")?;
            status.imported_as_of = item.optional("asOf")?.map(Time::from_seconds);
            status.is_imported = item.contains_key("imported");
        }
        // A store with no marker has no data yet.
        if let Some(marker) = named(FORMAT_MARKER) {
            status.origin = read_origin(marker);
            self.read_format(marker, &mut status).await?;
        }
        Ok(status)
    }

    /// Marks the store incomplete until [`Store::note_imported`] is called with at least as many
    /// transactions. A plain import does not clear the mark of an unfinished restore.
    pub async fn note_unfinished_import(&self, transactions: u64, is_restore: bool) -> Result<()> {
        let mark = if is_restore { ", restoring = :count" } else { "" };
        let update = self
            .update_status(transactions)
            .update_expression(format!("SET owed = :count{mark}"))
            .condition_expression(import_condition(is_restore));
        apply_with_retries(update).await.map(drop)
    }

    /// Records a finished import. False if a larger import, or a restore, is still unfinished.
    pub async fn note_imported(&self, transactions: u64, is_restore: bool) -> Result<bool> {
        let update = self
            .update_status(transactions)
            .update_expression("SET imported = :count REMOVE owed, restoring")
            .condition_expression(import_condition(is_restore));
        apply_with_retries(update).await
    }

    pub async fn note_imported_as_of(&self, time: Time) -> Result<()> {
        let update = self
            .update(Table::Lookups, sync_state::key())
            .update_expression("SET asOf = :time")
            .expression_attribute_values(":time", number(time.seconds()));
        apply_with_retries(update).await.map(drop)
    }

    /// Undoes [`Store::note_unfinished_import`], for an import that had nothing to store.
    pub async fn cancel_unfinished_import(&self, transactions: u64) -> Result<()> {
        let update = self
            .update_status(transactions)
            .update_expression("REMOVE owed, restoring")
            .condition_expression("owed = :count");
        apply_with_retries(update).await.map(drop)
    }

    fn update_status(&self, transactions: u64) -> UpdateItemFluentBuilder {
        self.update(Table::Lookups, sync_state::key())
            .expression_attribute_values(":count", number(transactions))
    }
}

fn import_condition(is_restore: bool) -> &'static str {
    if is_restore { NO_LARGER_IMPORT } else { NO_LARGER_IMPORT_OR_RESTORE }
}

/// Retries conflicts, which arise because an indexer's writes check the lease in the same item.
async fn apply_with_retries(update: UpdateItemFluentBuilder) -> Result<bool> {
    retry(RETRY_TIME, StoreError::is_conflict, || try_update(update.clone())).await
}
