//! Adds the chain's transactions to the store, and orphans those that left the chain.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::Summary;
use super::session::Session;
use crate::did::{BlockHash, SubjectKey, Transaction};
use crate::ingest::Result;
use crate::node::Block;
use crate::store::{Canonicity, KnownBlock, Record, Reviser, StoreError};

const SUBJECTS_PER_REVISION: usize = 100;

impl Session<'_> {
    pub async fn add(&self, transactions: Vec<Transaction>, summary: &mut Summary) -> Result<()> {
        let count = transactions.len() as u64;
        let undecodable =
            transactions.iter().filter(|transaction| transaction.is_undecodable()).count() as u64;
        let mut additions = Additions(BTreeMap::new());
        for transaction in transactions {
            additions.0.entry(transaction.subject()).or_default().push(transaction);
        }
        let subjects = additions.0.keys().cloned().collect();
        self.writer.revise_in_batches(subjects, SUBJECTS_PER_REVISION, &mut additions).await?;
        summary.transactions += count;
        summary.undecodable += undecodable;
        Ok(())
    }

    /// Orphans the newest block first, so that each can record the block before it on its fork.
    pub async fn orphan_all_but(
        &self,
        stored: Vec<KnownBlock>,
        canonical: &[Block],
        summary: &mut Summary,
    ) -> Result<()> {
        let canonical: HashSet<_> =
            canonical.iter().map(|block| (block.number.0, block.hash)).collect();
        let mut lost: BTreeMap<_, Vec<SubjectKey>> = BTreeMap::new();
        for KnownBlock { number, hash, subject, .. } in stored {
            if let Some(block) = number.zip(hash).filter(|block| !canonical.contains(block)) {
                lost.entry(block).or_default().push(subject);
            }
        }
        for ((number, hash), subjects) in lost.into_iter().rev() {
            let previous = self.indexer.store.block_at_or_before(number.saturating_sub(1)).await?;
            let follows =
                previous.and_then(|block| block.hash).filter(|previous| *previous != hash);
            let count = subjects.len() as u64;
            let subjects = Vec::from_iter(BTreeSet::from_iter(subjects));
            let mut orphaning = Orphaning { hash, follows };
            self.writer.revise_in_batches(subjects, SUBJECTS_PER_REVISION, &mut orphaning).await?;
            summary.orphaned += count;
        }
        Ok(())
    }
}

struct Additions(BTreeMap<SubjectKey, Vec<Transaction>>);

impl Reviser for Additions {
    /// The chain's copy replaces an imported copy, and a copy that was orphaned in the same block.
    async fn revise(
        &mut self,
        subject: &SubjectKey,
        records: &mut Vec<Record>,
    ) -> Result<(), StoreError> {
        for transaction in self.0.get(subject).into_iter().flatten() {
            records.retain(|known| {
                let is_in_block = known.transaction.placement.hash == transaction.placement.hash;
                known.transaction.txid != transaction.txid || !(known.is_canonical() || is_in_block)
            });
            records.push(Record::canonical(transaction.clone()));
        }
        Ok(())
    }
}

struct Orphaning {
    hash: BlockHash,
    follows: Option<BlockHash>,
}

impl Reviser for Orphaning {
    async fn revise(
        &mut self,
        _: &SubjectKey,
        records: &mut Vec<Record>,
    ) -> Result<(), StoreError> {
        for record in records {
            if record.transaction.placement.hash == Some(self.hash) {
                record.canonicity = Canonicity::Orphaned { follows: self.follows };
            }
        }
        Ok(())
    }
}
