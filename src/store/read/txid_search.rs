//! Finds a transaction by its txid. Nothing is keyed by that, so keys are read in turn, and only
//! so many pages of them.

use serde::{Deserialize, Serialize};

use super::activity::{TransactionRef, mentioned_txid, stored_txid};
use crate::did::{SubjectKey, Txid};
use crate::store::dynamo::item::{self, Attributes, Item, PARTITION, SORT};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::blocks::BY_NUMBER;
use crate::store::{Entry, Result, Store};

/// A page is at most 1,000 items and 1 MB.
pub const PAGES_PER_SEARCH: usize = 16;
const PAGES_PER_HISTORY: usize = 4;
const KEYS_ONLY: &str = "pk, sk";

/// Where a search goes on.
#[derive(Debug, Serialize, Deserialize)]
pub enum TxidCursor {
    /// Among the canonical blocks, newest first.
    Blocks { after: Option<String> },
    /// In the transactions table, which also has orphans and those with no block.
    Table { after: Option<(String, String)> },
}

pub enum TxidLookup {
    Found(Box<Entry>),
    /// Every transaction has been looked at.
    Absent,
    GaveUp(TxidCursor),
}

enum Sought {
    Match(Item),
    End,
    /// With the last item that was read.
    OutOfPages(Option<Item>),
}

impl TxidCursor {
    pub const START: Self = Self::Blocks { after: None };

    /// Whether DynamoDB will take it as a key.
    pub fn is_usable(&self) -> bool {
        let fits = |key: &str, longest| (1..=longest).contains(&key.len());
        match self {
            Self::Blocks { after } => after.as_ref().is_none_or(|sort| fits(sort, 1024)),
            Self::Table { after } => {
                after.as_ref().is_none_or(|(subject, sort)| fits(subject, 2048) && fits(sort, 1024))
            }
        }
    }
}

impl Store {
    /// Looks only at the newest part of a very long history, so `None` proves nothing.
    pub async fn find_in_history(
        &self,
        subject: &SubjectKey,
        txid: &Txid,
    ) -> Result<Option<Entry>> {
        // In this order, a transaction that was mined again comes before its orphan.
        let query = self.partition(Table::Transactions, subject.as_str()).scan_index_forward(false);
        let mut pages = PAGES_PER_HISTORY;
        match seek(query.into(), stored_txid, txid, &mut pages).await? {
            Sought::Match(item) => self.entry(item).await.map(Some),
            Sought::End | Sought::OutOfPages(_) => Ok(None),
        }
    }

    pub async fn find_anywhere(&self, txid: &Txid, from: TxidCursor) -> Result<TxidLookup> {
        let mut pages = PAGES_PER_SEARCH;
        match from {
            TxidCursor::Blocks { after } => {
                match self.find_in_blocks(txid, after, &mut pages).await? {
                    TxidLookup::Absent => self.find_in_table(txid, None, &mut pages).await,
                    finding => Ok(finding),
                }
            }
            TxidCursor::Table { after } => self.find_in_table(txid, after, &mut pages).await,
        }
    }

    async fn find_in_blocks(
        &self,
        txid: &Txid,
        after: Option<String>,
        pages: &mut usize,
    ) -> Result<TxidLookup> {
        let query = self
            .partition(Table::Index, BY_NUMBER)
            .scan_index_forward(false)
            .set_exclusive_start_key(after.map(|sort| item::key(BY_NUMBER, sort)));
        Ok(match seek(query.into(), mentioned_txid, txid, pages).await? {
            Sought::Match(item) => {
                self.referenced_entry(&TransactionRef::read(item)?).await?.into()
            }
            Sought::End => TxidLookup::Absent,
            Sought::OutOfPages(last) => {
                let after = last.map(|last| last.required(SORT)).transpose()?;
                TxidLookup::GaveUp(TxidCursor::Blocks { after })
            }
        })
    }

    async fn find_in_table(
        &self,
        txid: &Txid,
        after: Option<(String, String)>,
        pages: &mut usize,
    ) -> Result<TxidLookup> {
        let scan = self
            .scan(Table::Transactions)
            .projection_expression(KEYS_ONLY)
            .set_exclusive_start_key(after.map(|(subject, sort)| item::key(subject, sort)));
        Ok(match seek(scan.into(), stored_txid, txid, pages).await? {
            Sought::Match(key) => match self.get(Table::Transactions, key).await? {
                Some(item) => TxidLookup::Found(self.entry(item).await?.into()),
                // A write has just moved it, or a reset removed it.
                None => TxidLookup::GaveUp(TxidCursor::START),
            },
            Sought::End => TxidLookup::Absent,
            Sought::OutOfPages(last) => {
                let after = last.as_ref().map(key_of).transpose()?;
                TxidLookup::GaveUp(TxidCursor::Table { after })
            }
        })
    }
}

impl From<Option<Entry>> for TxidLookup {
    fn from(entry: Option<Entry>) -> Self {
        entry.map_or(Self::Absent, |entry| Self::Found(entry.into()))
    }
}

fn key_of(item: &Item) -> Result<(String, String)> {
    Ok((item.required(PARTITION)?, item.required(SORT)?))
}

/// Compares here and not in a filter expression, which would mind the case of hex digits.
async fn seek(
    mut rows: Rows,
    txid_in: fn(&Item) -> Option<&str>,
    txid: &Txid,
    pages: &mut usize,
) -> Result<Sought> {
    let mut last = None;
    while *pages > 0 {
        let page = rows.page().await?;
        if page.is_empty() {
            return Ok(Sought::End);
        }
        *pages -= 1;
        for item in page {
            if txid_in(&item).is_some_and(|stored| txid.is_named_by(stored)) {
                return Ok(Sought::Match(item));
            }
            last = Some(item);
        }
    }
    Ok(Sought::OutOfPages(last))
}
