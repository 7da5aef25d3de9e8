//! The items that find a transaction by its txid. Each is derived from the key of the transaction's
//! item, and is written and deleted with that item.

use crate::did::{SubjectKey, Txid};
use crate::store::dynamo::item::{self, Attributes, Item, PARTITION, SORT, text, unreadable};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::blocks::subject_hash;
use crate::store::layout::record::parse_position;
use crate::store::{Entry, Result, Store, StoreError};

const TXID_PREFIX: &str = "txid#";

fn partition(txid: &Txid) -> String {
    TXID_PREFIX.chars().chain(txid.folded().map(char::from)).collect()
}

/// `None` for an item of the transactions table that is no transaction.
pub fn item_of(transaction: &Item) -> Option<Item> {
    let position = transaction.optional_text(SORT)?;
    let (.., txid) = parse_position(position)?;
    let subject = transaction.optional_text(PARTITION)?;
    let sort = format!("{position} {}", subject_hash(subject));
    Some(item::key(partition(&txid), sort).with("subject", text(subject)))
}

impl Store {
    /// The subject and the sort key of each transaction with this txid. A txid can be canonical
    /// once, and orphaned in several blocks, and a ledger can give it to several subjects.
    pub async fn positions_of(&self, txid: &Txid) -> Result<Vec<(SubjectKey, String)>> {
        let read = |key: &Item| {
            let (position, _) = key.text(SORT)?.rsplit_once(' ').ok_or_else(|| unreadable(SORT))?;
            Ok((SubjectKey::from_stored(key.required("subject")?), position.into()))
        };
        let keys = Rows::from(self.partition(Table::Lookups, &partition(txid))).all().await?;
        keys.iter().map(read).collect()
    }

    pub async fn with_txid(&self, txid: &Txid) -> Result<Vec<(SubjectKey, Entry)>> {
        let (positions, mut found) = (self.positions_of(txid).await?, Vec::new());
        let is_known = !positions.is_empty();
        for (subject, position) in positions {
            if let Some(item) =
                self.get(Table::Transactions, item::key(subject.as_str(), position)).await?
            {
                found.push((subject, self.entry(item).await?));
            }
        }
        if found.is_empty() && is_known {
            return Err(StoreError::Conflict(format!("transaction {txid} has just moved")));
        }
        Ok(found)
    }
}
