//! Reads of the transactions table.

use std::collections::BTreeSet;
use std::sync::Arc;

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;

use crate::did::{SubjectKey, Transaction};
use crate::store::dynamo::item::{self, Attributes, PARTITION, text};
use crate::store::dynamo::rows::{ITEMS_PER_PAGE, Rows, page_limit};
use crate::store::dynamo::table::Table;
use crate::store::layout::body::{self, PART_PREFIX};
use crate::store::layout::record::FIRST_SERVED;
use crate::store::{Entry, Record, Result, Store};

/// Transactions, fetched as they are asked for.
pub struct Entries<'a> {
    pub(super) store: &'a Store,
    pub(super) rows: Rows,
}

impl Entries<'_> {
    pub async fn next(&mut self) -> Result<Option<Entry>> {
        match self.rows.next().await? {
            Some(item) => self.store.entry(item).await.map(Some),
            None => Ok(None),
        }
    }
}

/// The newest transactions of a served history, newest first.
#[derive(Clone, Default)]
pub struct RecentEntries {
    pub entries: Arc<[Entry]>,
    /// Whether the history is known to have no others.
    pub is_whole: bool,
}

impl Store {
    /// What one request gives of up to `count` transactions. It stops at one that is in parts.
    pub async fn recent_entries(
        &self,
        subject: &SubjectKey,
        count: usize,
    ) -> Result<RecentEntries> {
        let (mut rows, mut entries) = (self.history(subject, None, count).rows, Vec::new());
        for item in rows.page().await? {
            if body::is_in_parts(&item) {
                return Ok(RecentEntries { entries: entries.into(), is_whole: false });
            }
            entries.push(self.entry(item).await?);
        }
        Ok(RecentEntries { entries: entries.into(), is_whole: rows.is_finished() })
    }

    /// The served history, newest first, from just before `position` if there is one.
    /// Each request reads `expected` transactions.
    pub fn history(
        &self,
        subject: &SubjectKey,
        position: Option<&str>,
        expected: usize,
    ) -> Entries<'_> {
        let start = position.map(|position| item::key(subject.as_str(), position));
        let query = self
            .served(subject)
            .scan_index_forward(false)
            .set_exclusive_start_key(start)
            .limit(page_limit(expected, ITEMS_PER_PAGE));
        Entries { store: self, rows: query.into() }
    }

    /// The served history in the opposite order to [`Store::history`].
    pub fn history_oldest_first(&self, subject: &SubjectKey) -> Entries<'_> {
        Entries { store: self, rows: self.served(subject).into() }
    }

    /// The oldest served transaction, or the oldest of those that sort after `position`.
    pub async fn first_entry(
        &self,
        subject: &SubjectKey,
        after: Option<&str>,
    ) -> Result<Option<Entry>> {
        let start = after.map(|position| item::key(subject.as_str(), position));
        let query = self.served(subject).set_exclusive_start_key(start).limit(1);
        Entries { store: self, rows: query.into() }.next().await
    }

    pub(in crate::store) fn served(&self, subject: &SubjectKey) -> QueryFluentBuilder {
        self.partition(Table::Transactions, subject.as_str())
            .key_condition_expression("pk = :pk AND sk >= :first")
            .expression_attribute_values(":first", text(FIRST_SERVED))
    }

    /// Everything stored for the subject, orphans included.
    pub fn entries(&self, subject: &SubjectKey) -> Entries<'_> {
        let query = self.partition(Table::Transactions, subject.as_str());
        Entries { store: self, rows: Rows::growing(query, Rows::FEW) }
    }

    /// The whole served history, decoded, oldest first.
    pub async fn transactions(&self, subject: &SubjectKey) -> Result<Vec<Transaction>> {
        Ok(self.newest_transactions(subject, &mut { usize::MAX }).await?.0)
    }

    /// Returns the newest served transactions that fit in `byte_budget`, oldest first, and whether
    /// they are the whole history. Subtracts their size from the budget.
    pub async fn newest_transactions(
        &self,
        subject: &SubjectKey,
        byte_budget: &mut usize,
    ) -> Result<(Vec<Transaction>, bool)> {
        let mut history = self.history(subject, None, usize::MAX);
        let (mut transactions, mut is_whole) = (Vec::new(), true);
        while let Some(entry) = history.next().await? {
            let Some(left) = byte_budget.checked_sub(entry.json.len()) else {
                is_whole = false;
                break;
            };
            *byte_budget = left;
            transactions.push(entry.decode()?.transaction);
        }
        transactions.reverse();
        transactions.sort_by_key(|transaction| transaction.timestamp);
        Ok((transactions, is_whole))
    }

    pub async fn records(&self, subject: &SubjectKey) -> Result<Vec<Record>> {
        let mut entries = self.entries(subject);
        let mut records = Vec::new();
        while let Some(entry) = entries.next().await? {
            records.push(entry.decode()?);
        }
        Ok(records)
    }

    /// Every subject that has a transaction. This scans the table.
    pub async fn subjects(&self) -> Result<BTreeSet<SubjectKey>> {
        let mut rows = Rows::growing(
            self.scan(Table::Transactions).projection_expression(PARTITION),
            Rows::FEW,
        );
        let mut subjects = BTreeSet::new();
        while let Some(mut item) = rows.next().await? {
            let subject = item.take_text(PARTITION).filter(|key| !key.starts_with(PART_PREFIX));
            subjects.extend(subject.map(SubjectKey::from_stored));
        }
        Ok(subjects)
    }
}
