//! Brings a store of an earlier format to the current one. No other module knows those formats.
//!
//! A migration first shuts earlier releases out, and then goes through the store in passes. It
//! saves its place after each page and writes as any writer does. So it may be cut off anywhere,
//! and may run beside the indexer and beside itself.

mod earlier;
mod passes;

use aws_sdk_dynamodb::types::{TransactWriteItem, Update};
use serde::{Deserialize, Serialize};

use super::dynamo::bulk::try_update;
use super::dynamo::item::{Attributes, Item, number, text};
use super::dynamo::table::Table;
use super::state::marker::{FORMAT, marker_key};
use super::state::sync_state;
use super::{RETRY_TIME, Result, Store, StoreError, StoreStatus};
use crate::util::backoff::retry;
use crate::util::json::to_json;
use passes::Progress;

/// Far past any count of writes that stood for the revision before the migration.
const FIRST_REVISION: i64 = 1 << 40;

/// What a store cannot answer until its migration has ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Lacks {
    /// A history may be misfiled or out of order, so nothing can be answered.
    pub histories: bool,
    pub txid_keys: bool,
    pub value_index: bool,
}

/// A migration that is due or under way. Once it has begun, the format's marker holds it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Migration {
    pub from: u8,
    pub lacks: Lacks,
    /// Whether every subject is written again, and not only those that format 4 has more of.
    rewrites_all: bool,
    /// `None` until it has begun.
    progress: Option<Progress>,
}

impl Migration {
    pub fn has_begun(&self) -> bool {
        self.progress.is_some()
    }
}

impl Store {
    /// Completes `status` with what the marker says. Refuses a format that is not known.
    pub(super) async fn read_format(&self, marker: &Item, status: &mut StoreStatus) -> Result<()> {
        let version = marker.text("version")?;
        match version.parse() {
            Ok(FORMAT) => {
                status.migration = marker.optional_json("migration")?;
                Ok(())
            }
            // One that is still being migrated to format 3 starts again from its own format.
            Ok(3) => {
                let unfinished: Option<Migration> = marker.optional_json("migration")?;
                let migration = unfinished.unwrap_or(Migration { from: 3, ..Migration::default() });
                status.migration = Some(Migration { progress: None, ..migration });
                Ok(())
            }
            Ok(from @ 1..3) => Box::pin(self.read_earlier_status(from, status)).await,
            _ => Err(StoreError::UnknownFormat(version.into())),
        }
    }

    /// Returns once the store has the current format.
    pub async fn migrate(&self) -> Result<()> {
        let mut status = self.begun_status().await?;
        let Some(Migration { from, .. }) = status.migration else { return Ok(()) };
        tracing::info!("migrating the store from format {from} to format {FORMAT}");
        while let Some(migration) = &status.migration {
            let next = Box::pin(self.migrate_page(migration, status.network())).await?;
            if next.is_none() {
                self.delete_earlier_state().await?;
            }
            self.save_progress(migration, next).await?;
            status = self.begun_status().await?;
        }
        tracing::info!("the store has format {FORMAT}");
        Ok(())
    }

    /// The status, after any migration that is due has begun.
    pub(super) async fn begun_status(&self) -> Result<StoreStatus> {
        let attempt = || async {
            let status = self.status().await?;
            let Some(due @ Migration { progress: None, .. }) = &status.migration else {
                return Ok(status);
            };
            Box::pin(self.begin(due, &status)).await?;
            self.status().await
        };
        // Another process may have begun it.
        retry(RETRY_TIME, StoreError::is_conflict, attempt).await
    }

    /// Earlier releases refuse the new marker. An indexer that has checked it already loses its
    /// lease, and in formats 1 and 2, whose lease is not ours, cannot take it again.
    async fn begin(&self, due: &Migration, status: &StoreStatus) -> Result<()> {
        if due.lacks.value_index {
            self.discard_value_index().await?;
        }
        let lacks = Lacks { value_index: false, ..due.lacks };
        let begun = Migration { lacks, progress: Some(Progress::default()), ..due.clone() };
        let update =
            |key| Update::builder().table_name(self.name(Table::Lookups)).set_key(Some(key));
        let marker = update(marker_key())
            .update_expression("SET version = :format, migration = :migration")
            .condition_expression("version < :format")
            .expression_attribute_values(":format", text(FORMAT))
            .expression_attribute_values(":migration", text(to_json(&begun)));
        let imported = if status.is_imported { ", imported = :mark" } else { "" };
        let sync = update(sync_state::key())
            .update_expression(format!(
                "SET holder = :mark, heldUntil = :mark{imported} REMOVE leaseHolder, leaseEnd"
            ))
            .expression_attribute_values(":mark", number(i64::MAX));
        let write = |update| TransactWriteItem::builder().update(update).build();
        let writes = vec![
            write(marker.build()?),
            write(sync.build()?),
            write(self.count_writes(0, FIRST_REVISION).build()?),
        ];
        self.client.transact_write_items().set_transact_items(Some(writes)).send().await?;
        Ok(())
    }

    /// Ends the migration if there is no `next`. Does nothing if another process has moved on.
    async fn save_progress(&self, last: &Migration, next: Option<Progress>) -> Result<()> {
        let update = self
            .update(Table::Lookups, marker_key())
            .condition_expression("migration = :last")
            .expression_attribute_values(":last", text(to_json(last)));
        let update = match next {
            Some(_) => {
                update.update_expression("SET migration = :next").expression_attribute_values(
                    ":next",
                    text(to_json(&Migration { progress: next, ..last.clone() })),
                )
            }
            None => update.update_expression("REMOVE migration"),
        };
        try_update(update).await.map(drop)
    }
}
