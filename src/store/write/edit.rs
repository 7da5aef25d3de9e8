//! Changes to single transactions, which need only the end of a history.

use std::collections::{BTreeMap, BTreeSet};

use super::snapshot::{Scope, UNFINISHED};
use crate::did::{BlockHash, SubjectKey, Time, Transaction, Txid};
use crate::store::{Canonicity, Entry, KnownBlock, Record, Result, Reviser, Store, Writer};
use crate::util::json::to_json;

#[derive(Debug, Clone)]
pub enum Edit {
    /// Replaces a canonical copy of the transaction, and a copy that was orphaned in its block.
    Add(Box<Transaction>),
    /// Holds the transaction's block, and the `follows` of [`Canonicity::Orphaned`].
    Orphan(KnownBlock, Option<BlockHash>),
    /// Deletes a canonical transaction.
    Remove(SubjectKey, Txid, Time),
}

impl Edit {
    fn subject(&self) -> SubjectKey {
        match self {
            Self::Add(transaction) => transaction.subject(),
            Self::Orphan(KnownBlock { subject, .. }, _) | Self::Remove(subject, ..) => {
                subject.clone()
            }
        }
    }

    fn target(&self) -> (&Txid, Time) {
        match self {
            Self::Add(transaction) => (&transaction.txid, transaction.timestamp),
            Self::Orphan(KnownBlock { txid, time, .. }, _) | Self::Remove(_, txid, time) => {
                (txid, *time)
            }
        }
    }

    fn apply(&self, records: &mut Vec<Record>) {
        let is_target = |record: &Record| record.transaction.txid == *self.target().0;
        let is_in = |record: &Record, block| record.transaction.placement.hash == block;
        match self {
            Self::Add(transaction) => {
                let block = transaction.placement.hash;
                records.retain(|it| !is_target(it) || !(it.is_canonical() || is_in(it, block)));
                records.push(Record::canonical(Transaction::clone(transaction)));
            }
            Self::Orphan(block, follows) => {
                for record in records.iter_mut().filter(|it| is_target(it) && is_in(it, block.hash))
                {
                    record.canonicity = Canonicity::Orphaned { follows: *follows };
                }
            }
            Self::Remove(..) => records.retain(|it| !is_target(it) || !it.is_canonical()),
        }
    }
}

/// Its subjects are the ones to revise.
impl Reviser for BTreeMap<SubjectKey, Vec<Edit>> {
    fn scope(&self, subject: &SubjectKey) -> Scope {
        let txids = BTreeSet::from_iter(self[subject].iter().map(|edit| edit.target().0.clone()));
        let earliest = self[subject].iter().map(|edit| edit.target().1).min();
        earliest.map_or(Scope::Whole, |time| Scope::Since(time, txids.into_iter().collect()))
    }

    async fn revise(&mut self, subject: &SubjectKey, records: &mut Vec<Record>) -> Result<()> {
        self[subject].iter().for_each(|edit| edit.apply(records));
        Ok(())
    }
}

impl Store {
    /// Whether adding the transaction would change nothing. Unlike that, this does not read the
    /// history after it.
    pub async fn holds(&self, transaction: &Transaction) -> Result<bool> {
        let subjects = [transaction.subject()];
        let (heads, copies) =
            tokio::try_join!(self.heads(&subjects, None), self.with_txid(&transaction.txid))?;
        let is_same = |(subject, entry): &(SubjectKey, Entry)| {
            *subject == subjects[0]
                && entry.canonicity == Canonicity::Canonical
                && entry.placement == transaction.placement
                && entry.json == to_json(transaction)
        };
        Ok(heads.values().any(|head| !head.contains_key(UNFINISHED)) && copies.iter().any(is_same))
    }
}

impl Writer {
    /// Applies each subject's edits in order.
    pub async fn edit(&self, edits: impl IntoIterator<Item = Edit>) -> Result<()> {
        let mut by_subject = BTreeMap::<_, Vec<_>>::new();
        edits.into_iter().for_each(|edit| by_subject.entry(edit.subject()).or_default().push(edit));
        self.revise(by_subject.keys().cloned().collect(), &mut by_subject).await
    }
}
