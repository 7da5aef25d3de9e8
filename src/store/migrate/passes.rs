//! The passes of a migration, a page at a time.

use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};

use super::Migration;
use crate::did::{Network, SubjectKey};
use crate::store::dynamo::item::ItemAddress;
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::{EntryKind, Record, Result, Store, StoreError, Writer};

/// Few enough for a page to end within one run of the smallest indexer function.
const SUBJECTS_PER_PAGE: i32 = 50;
const CONCURRENT_SUBJECTS: usize = 8;
/// No other writer uses this shard of the counters.
const SHARD: u8 = 4;
/// Format 1 had a term for each claim name. Writing a subject again deletes its terms of that kind.
const CLAIM_COUNTERS: &str = "count#claim";

/// The pass that is under way, and the key of the last item that it has done.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Progress {
    Subjects(Option<String>),
    Counters(Option<(String, String)>),
}

impl Default for Progress {
    fn default() -> Self {
        Self::Subjects(None)
    }
}

impl Store {
    /// Returns where to go on, or `None` after the last page.
    pub(super) async fn migrate_page(
        &self,
        migration: &Migration,
        network: Network,
    ) -> Result<Option<Progress>> {
        Ok(match migration.progress.clone().unwrap_or_default() {
            Progress::Subjects(after) => {
                let after = after.map(|subject| (subject, String::new()));
                let heads = self.keys_after(Table::Documents, after, SUBJECTS_PER_PAGE).await?;
                let subjects = heads.iter().map(|it| SubjectKey::from_stored(it.partition.clone()));
                self.mend(subjects.collect(), migration, self.writer(SHARD, network)).await?;
                match heads.last() {
                    Some(last) => Some(Progress::Subjects(Some(last.partition.clone()))),
                    None => migration.rewrites_all.then_some(Progress::Counters(None)),
                }
            }
            Progress::Counters(after) => {
                let mut items = self.keys_after(Table::Lookups, after, 1000).await?;
                let last = items.last().map(|last| (last.partition.clone(), last.sort.clone()));
                items.retain(|item| item.partition.starts_with(CLAIM_COUNTERS));
                self.delete_many(Table::Lookups, items.iter().map(ItemAddress::key).collect())
                    .await?;
                last.map(|last| Progress::Counters(Some(last)))
            }
        })
    }

    async fn keys_after(
        &self,
        table: Table,
        after: Option<(String, String)>,
        count: i32,
    ) -> Result<Vec<ItemAddress>> {
        let start = after.map(|(partition, sort)| ItemAddress { table, partition, sort }.key());
        let scan = self.scan(table).projection_expression("pk, sk").limit(count);
        let page = Rows::from(scan.set_exclusive_start_key(start)).page().await?;
        Ok(page.iter().map(|item| ItemAddress::of(table, item)).collect())
    }

    async fn mend(
        &self,
        subjects: Vec<SubjectKey>,
        migration: &Migration,
        mut writer: Writer,
    ) -> Result<()> {
        let refiling =
            subjects.into_iter().map(async |it| (self.refile_misread(&it, &writer).await, it));
        let outcomes = stream::iter(Vec::from_iter(refiling)).buffered(CONCURRENT_SUBJECTS);
        let mut due = Vec::new();
        for (outcome, subject) in outcomes.collect::<Vec<_>>().await {
            match outcome {
                Ok(is_outdated) => {
                    due.extend((is_outdated || migration.rewrites_all).then_some(subject))
                }
                // One damaged item must not keep the whole store from answering.
                Err(error @ StoreError::Damaged(_)) => {
                    tracing::warn!(%error, "a subject is left as it is")
                }
                Err(error) => return Err(error),
            }
        }
        // A writer takes the items that find a stored transaction for granted.
        writer.force_rewrite = true;
        writer.revise(due, &mut drop_twins).await
    }

    /// Puts right what an earlier release could not decode, or filed under the wrong subject. Tells
    /// whether the subject lacks what format 4 added: a declaration's terms, or a place in a block.
    async fn refile_misread(&self, subject: &SubjectKey, writer: &Writer) -> Result<bool> {
        let mut is_outdated = false;
        let (mut entries, mut misread) = (self.entries(subject), Vec::new());
        while let Some(entry) = entries.next().await? {
            let record = entry.decode()?;
            is_outdated |= record.transaction.counted_issuer().is_some()
                || entry.placement.index > Some(0)
                || entry.rank > 0;
            let is_decodable_now =
                entry.kind == EntryKind::Undecodable && !record.transaction.is_undecodable();
            if is_decodable_now || record.transaction.subject() != *subject {
                misread.push(record);
            }
        }
        for record in &misread {
            refile(writer, record, subject).await?;
        }
        Ok(is_outdated)
    }
}

/// The right subject is written first, so that a crash in between loses nothing.
async fn refile(writer: &Writer, record: &Record, filed_under: &SubjectKey) -> Result<()> {
    let Record { transaction, canonicity, .. } = record;
    let mut put_right = |subject: &SubjectKey, records: &mut Vec<Record>| {
        records.retain(|known| {
            let is_in_block = known.transaction.placement.hash == transaction.placement.hash;
            known.transaction.txid != transaction.txid
                || known.canonicity != *canonicity
                || !is_in_block
        });
        records.extend((transaction.subject() == *subject).then(|| record.clone()));
    };
    writer.revise(vec![transaction.subject()], &mut put_right).await?;
    writer.revise(vec![filed_under.clone()], &mut put_right).await
}

/// Format 1 could hold a transaction under two spellings of its txid. The copy with a block stays.
fn drop_twins(_: &SubjectKey, records: &mut Vec<Record>) {
    records.sort_by_cached_key(|record| {
        let (txid, placement) = (record.transaction.txid.clone(), record.transaction.placement);
        (record.is_canonical(), txid, placement.index.is_none(), placement.number.is_none())
    });
    records.dedup_by(|twin, kept| {
        let (a, b) = (&twin.transaction, &kept.transaction);
        kept.is_canonical() && a.txid == b.txid && a.operation.is_same_as(&b.operation)
    });
}
