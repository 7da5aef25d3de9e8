//! Finds where the node's chain diverges from the store's, and rolls back to that point.

use super::session::Session;
use super::witness::{self, SETTLED_DEPTH};
use super::{Summary, trail};
use crate::ingest::{IngestError, Result, same_chain};
use crate::node::Block;
use crate::store::Checkpoint;

impl Session<'_> {
    /// Moves the checkpoint back to a block that the node still has.
    pub async fn roll_back_to_fork(&mut self, newest: &Block) -> Result<()> {
        let Some(indexed) = self.state.checkpoint() else { return Ok(()) };
        if newest.hash == indexed.hash || newest.parent_hash == indexed.hash {
            return Ok(());
        }
        let head = newest.number.0;
        let (mut common, mut has_diverged) = (None, false);
        for checkpoint in self.state.trail.iter().rev().filter(|kept| kept.number <= head) {
            if self.reader.header(checkpoint.number).await?.hash == checkpoint.hash {
                common = Some(*checkpoint);
                break;
            }
            has_diverged = true;
        }
        if common == Some(indexed) {
            return Ok(());
        }
        // The node's URL may now lead to another chain than when the sync started.
        same_chain(self.state.chain(), self.reader.node.chain().await?)?;
        // A witness may have found the fork between two of the blocks in the trail.
        has_diverged |= witness::is_outvoted(&self.state, &self.indexer.nodes)
            && self.state.disagreements.iter().any(|disagreement| disagreement.block <= head);
        // A node whose chain is shorter but has no differing block only lags, so nothing is undone.
        if !has_diverged && !self.contradicts_stored(head).await? {
            return Err(IngestError::NodeBehind { head, indexed: indexed.number });
        }
        let restart = match common {
            Some(common) => Some(common),
            None => self.last_common_stored(head.min(indexed.number)).await?,
        };
        // Without a known genesis, only a shared block tells a deep fork from another chain.
        if restart.is_none() && self.state.chain().genesis.is_none() {
            return Err(IngestError::NoCommonBlock);
        }
        let from = restart.map(|restart| restart.number);
        self.require_majority_to_undo(from).await?;
        tracing::warn!(indexed = indexed.number, from, "the chain was reorganised");
        self.state.trail.retain(|checkpoint| Some(checkpoint.number) < from);
        self.state.trail.extend(restart);
        self.witnesses.forget_undone_blocks(&mut self.state);
        let next_block = self.next_block();
        if let Some(checks) = &mut self.state.checks {
            checks.first_block = checks.first_block.min(next_block);
        }
        self.state.unconfirmed_through = self.state.unconfirmed_through.max(Some(indexed.number));
        self.save().await
    }

    /// The chain never undoes a settled block. So with several nodes, undoing a settled block after
    /// `from` requires that most nodes disagree with the index.
    async fn require_majority_to_undo(&mut self, from: Option<u64>) -> Result<()> {
        let settled = self.state.indexed_block().checked_sub(SETTLED_DEPTH);
        let Some(block) = settled.max(self.state.witnessed) else { return Ok(()) };
        let undoes_settled_block = from.is_none_or(|from| from < block);
        if !undoes_settled_block || self.indexer.nodes.all().len() <= 1 {
            return Ok(());
        }
        self.witnesses.ask_and_wait(&mut self.state, &self.reader.node).await;
        if witness::is_outvoted(&self.state, &self.indexer.nodes) {
            return Ok(());
        }
        self.save().await?;
        Err(IngestError::Disagreement { node: self.reader.node.number(), block })
    }

    /// Orphans the stored blocks past the checkpoint that the node's chain does not have.
    pub async fn settle_unconfirmed(&mut self, head: u64, summary: &mut Summary) -> Result<()> {
        let Some(through) = self.state.unconfirmed_through else { return Ok(()) };
        let stored = self.indexer.store.blocks_between(self.next_block(), through).await?;
        let mut numbers: Vec<_> = stored.iter().filter_map(|block| block.number).collect();
        numbers.dedup();
        numbers.retain(|number| *number <= head);
        let canonical = self.reader.headers(&numbers).await?;
        self.orphan_all_but(stored, &canonical, summary).await?;
        // Blocks that survived stay unconfirmed until the checkpoint passes them.
        self.state.unconfirmed_through = numbers.last().copied();
        Ok(())
    }

    async fn contradicts_stored(&self, head: u64) -> Result<bool> {
        let stored = self.indexer.store.block_at_or_before(head).await?;
        match stored.and_then(|block| block.number.zip(block.hash)) {
            Some((number, hash)) => Ok(self.reader.header(number).await?.hash != hash),
            None => Ok(false),
        }
    }

    /// Finds the common block for a fork older than the trail, as after restoring an export.
    async fn last_common_stored(&self, through: u64) -> Result<Option<Checkpoint>> {
        let mut through = Some(through);
        while let Some(last) = through
            && let Some(stored) = self.indexer.store.block_at_or_before(last).await?
            && let Some(number) = stored.number
        {
            let block = self.reader.header(number).await?;
            if stored.hash == Some(block.hash) {
                return Ok(Some(trail::checkpoint(&block)));
            }
            through = number.checked_sub(1);
        }
        Ok(None)
    }
}
