//! Finds a transaction by its txid's key.

use std::cmp::Reverse;

use crate::did::{SubjectKey, Txid};
use crate::store::dynamo::item;
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::record::ORPHAN;
use crate::store::layout::txid_key::{self, TxidKey};
use crate::store::{Entry, Result, Store, StoreError};

impl Store {
    /// Of several transactions with one txid, prefers `subject`'s, then one that is no orphan.
    pub async fn transaction(
        &self,
        txid: &Txid,
        subject: Option<&SubjectKey>,
    ) -> Result<Option<Entry>> {
        let keys =
            Rows::from(self.partition(Table::Index, &txid_key::partition(txid))).all().await?;
        let mut keys = keys.into_iter().map(txid_key::read).collect::<Result<Vec<_>>>()?;
        keys.sort_by_cached_key(|key| {
            let is_orphan = key.position.starts_with(ORPHAN);
            (Some(&key.subject) != subject, is_orphan, Reverse(key.position.clone()))
        });
        for TxidKey { subject, position } in &keys {
            let key = item::key(subject.as_str(), position);
            if let Some(item) = self.get(Table::Transactions, key).await? {
                return self.entry(item).await.map(Some);
            }
        }
        match keys.is_empty() {
            true => Ok(None),
            false => Err(StoreError::Conflict(format!("transaction {txid} has just moved"))),
        }
    }
}
