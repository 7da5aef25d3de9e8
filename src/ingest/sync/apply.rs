//! Adds the chain's transactions to the store, and orphans those that left the chain.

use std::collections::{BTreeMap, HashSet};

use super::Summary;
use super::session::Session;
use crate::did::Transaction;
use crate::ingest::Result;
use crate::node::Block;
use crate::store::{Edit, KnownBlock};

impl Session<'_> {
    pub async fn add(
        &mut self,
        transactions: Vec<Transaction>,
        summary: &mut Summary,
    ) -> Result<()> {
        let count = transactions.len() as u64;
        let undecodable =
            transactions.iter().filter(|transaction| transaction.is_undecodable()).count() as u64;
        self.edit(transactions.into_iter().map(Edit::Add).collect()).await?;
        summary.transactions += count;
        summary.undecodable += undecodable;
        Ok(())
    }

    /// Orphans the newest block first, so that each can record the block before it on its fork.
    pub async fn orphan_all_but(
        &mut self,
        stored: Vec<KnownBlock>,
        canonical: &[Block],
        summary: &mut Summary,
    ) -> Result<()> {
        let canonical: HashSet<_> =
            canonical.iter().map(|block| (block.number.0, block.hash)).collect();
        let mut lost: BTreeMap<_, Vec<KnownBlock>> = BTreeMap::new();
        for known in stored {
            if let Some(block) =
                known.number.zip(known.hash).filter(|block| !canonical.contains(block))
            {
                lost.entry(block).or_default().push(known);
            }
        }
        for ((number, hash), subjects) in lost.into_iter().rev() {
            let previous = self.indexer.store.block_at_or_before(number.saturating_sub(1)).await?;
            let follows =
                previous.and_then(|block| block.hash).filter(|previous| *previous != hash);
            let count = subjects.len() as u64;
            self.edit(subjects.into_iter().map(|it| Edit::Orphan(it, follows)).collect()).await?;
            summary.orphaned += count;
        }
        Ok(())
    }
}
