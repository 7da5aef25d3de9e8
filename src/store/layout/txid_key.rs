//! The items that find a transaction by its txid. Each is derived from the key of the transaction's
//! item, and is written and deleted with that item.

use crate::did::{SubjectKey, Txid};
use crate::store::Result;
use crate::store::dynamo::item::{self, Attributes, Item, PARTITION, SORT, text, unreadable};
use crate::store::layout::blocks::subject_hash;
use crate::store::layout::record::stored_txid;

const TXID_PREFIX: &str = "txid#";

/// Where the transactions table has a transaction.
pub struct TxidKey {
    pub subject: SubjectKey,
    pub position: String,
}

pub fn partition(txid: &Txid) -> String {
    TXID_PREFIX.chars().chain(txid.folded().map(char::from)).collect()
}

/// `None` for an item of the transactions table that is no transaction.
pub fn item_of(transaction: &Item) -> Option<Item> {
    let txid = stored_txid(transaction)?.parse().ok()?;
    let subject = transaction.optional_text(PARTITION)?;
    let sort = format!("{} {}", transaction.optional_text(SORT)?, subject_hash(subject));
    Some(item::key(partition(&txid), sort).with("subject", text(subject)))
}

pub fn read(item: Item) -> Result<TxidKey> {
    let (position, _) = item.text(SORT)?.rsplit_once(' ').ok_or_else(|| unreadable(SORT))?;
    let subject = SubjectKey::from_stored(item.required("subject")?);
    Ok(TxidKey { subject, position: position.into() })
}
