//! The items that find a transaction by its txid. Each is derived from the key of the transaction's
//! item, and is written and deleted with that item.

use crate::did::{SubjectKey, Txid};
use crate::store::dynamo::item::{self, Attributes, Item, PARTITION, SORT, text, unreadable};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::blocks::subject_hash;
use crate::store::layout::record::time_and_txid;
use crate::store::{Entry, Result, Store, StoreError};

const TXID_PREFIX: &str = "txid#";

fn partition(txid: &Txid) -> String {
    TXID_PREFIX.chars().chain(txid.folded().map(char::from)).collect()
}

/// `None` for an item of the transactions table that is no transaction.
pub fn item_of(transaction: &Item) -> Option<Item> {
    let position = transaction.optional_text(SORT)?;
    let (_, txid) = time_and_txid(position)?;
    let subject = transaction.optional_text(PARTITION)?;
    let sort = format!("{position} {}", subject_hash(subject));
    Some(item::key(partition(&txid), sort).with("subject", text(subject)))
}

impl Store {
    /// Each transaction with its subject. A txid can be canonical once, and orphaned in several
    /// blocks, and a ledger can give it to several subjects.
    pub async fn with_txid(&self, txid: &Txid) -> Result<Vec<(SubjectKey, Entry)>> {
        let keys = Rows::from(self.partition(Table::Lookups, &partition(txid))).all().await?;
        let mut found = Vec::new();
        for key in &keys {
            let (position, _) = key.text(SORT)?.rsplit_once(' ').ok_or_else(|| unreadable(SORT))?;
            let subject = SubjectKey::from_stored(key.required("subject")?);
            if let Some(item) =
                self.get(Table::Transactions, item::key(subject.as_str(), position)).await?
            {
                found.push((subject, self.entry(item).await?));
            }
        }
        if found.is_empty() && !keys.is_empty() {
            return Err(StoreError::Conflict(format!("transaction {txid} has just moved")));
        }
        Ok(found)
    }
}
