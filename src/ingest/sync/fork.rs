//! Moves the checkpoint back: to where the node's chain diverges from the store's, or to before
//! blocks that must be read again.

use super::session::Session;
use super::{Summary, trail, witness};
use crate::ingest::reader::BlockReader;
use crate::ingest::{IngestError, Result, same_chain};
use crate::node::{Block, NodeStatus};
use crate::store::{Checkpoint, SETTLED_DEPTH};

impl Session<'_> {
    /// Since blocks are skipped, an index with the right checkpoint can still lack a transaction.
    pub fn roll_back_what_is_in_doubt(&mut self, source: &NodeStatus) {
        if let Some(first) = self.state.first_skipped.filter(|_| self.indexer.rules.every_block) {
            // What is stored is not in doubt, so a node that lags must not get it orphaned.
            let unconfirmed = self.state.unconfirmed_through;
            self.read_again_from(first);
            (self.state.caught_up, self.state.unconfirmed_through) = (false, unconfirmed);
        }
        if let Some(first) = witness::first_in_doubt(&mut self.state, &self.indexer.nodes, source) {
            self.read_again_from(first);
        }
    }

    fn read_again_from(&mut self, first: u64) {
        if first < self.next_block() {
            let restart = self.state.trail.iter().rfind(|kept| kept.number < first).copied();
            self.restart_from(restart);
            tracing::warn!(from = self.next_block(), "reading the chain again");
        }
    }

    /// Moves the checkpoint back to a block that the node still has.
    pub async fn roll_back_to_fork(&mut self, reader: &BlockReader, newest: &Block) -> Result<()> {
        let Some(indexed) = self.state.checkpoint() else { return Ok(()) };
        if newest.hash == indexed.hash || newest.parent_hash == indexed.hash {
            return Ok(());
        }
        let head = newest.number.0;
        let (mut common, mut has_diverged) = (None, false);
        for checkpoint in self.state.trail.iter().rev().filter(|kept| kept.number <= head) {
            if reader.header(checkpoint.number).await?.hash == checkpoint.hash {
                common = Some(*checkpoint);
                break;
            }
            has_diverged = true;
        }
        if common == Some(indexed) {
            return Ok(());
        }
        // The node's URL may now lead to another chain than when the sync started.
        same_chain(self.state.chain(), reader.node.chain().await?)?;
        // A node whose chain is shorter but has no differing block only lags, so nothing is undone.
        if !has_diverged && !self.contradicts_stored(reader, head).await? {
            return Err(IngestError::NodeBehind { head, indexed: indexed.number });
        }
        let restart = match common {
            Some(common) => Some(common),
            None => self.last_common_stored(reader, head.min(indexed.number)).await?,
        };
        // Without a known genesis, only a shared block tells a deep fork from another chain.
        if restart.is_none() && self.state.chain().genesis.is_none() {
            return Err(IngestError::NoCommonBlock);
        }
        let from = restart.map(|restart| restart.number);
        self.require_majority_to_undo(reader, from).await?;
        tracing::warn!(indexed = indexed.number, from, "the chain was reorganised");
        self.restart_from(restart);
        Ok(())
    }

    fn restart_from(&mut self, restart: Option<Checkpoint>) {
        let (state, from) = (&mut self.state, restart.map(|restart| restart.number));
        let first_block = from.map_or(0, |from| from + 1);
        state.unconfirmed_through = state.unconfirmed_through.max(Some(state.indexed_block()));
        state.trail.retain(|checkpoint| Some(checkpoint.number) < from);
        state.trail.extend(restart);
        state.first_skipped.take_if(|skipped| *skipped >= first_block);
        if let Some(checks) = &mut state.checks {
            checks.first_block = checks.first_block.min(first_block);
        }
        self.witnesses.forget_undone_blocks(state);
    }

    /// The chain never undoes a settled block. So with several nodes, undoing a settled block after
    /// `from` requires that most nodes disagree with the index.
    async fn require_majority_to_undo(
        &mut self,
        reader: &BlockReader,
        from: Option<u64>,
    ) -> Result<()> {
        let settled = self.state.indexed_block().checked_sub(SETTLED_DEPTH);
        let Some(block) = settled.max(self.state.witnessed) else { return Ok(()) };
        let undoes_settled_block = from.is_none_or(|from| from < block);
        if !undoes_settled_block || self.indexer.nodes.all().len() <= 1 {
            return Ok(());
        }
        self.witnesses.ask(&self.state, &reader.node);
        self.witnesses.wait(&mut self.state).await;
        match witness::is_outvoted(&self.state, &self.indexer.nodes) {
            true => Ok(()),
            false => Err(IngestError::Disagreement { node: reader.node.number(), block }),
        }
    }

    /// Orphans the stored blocks past the checkpoint, from the newest down to one that the node's
    /// chain has. That one stays unconfirmed until the checkpoint passes it.
    pub async fn settle_unconfirmed(
        &mut self,
        reader: &BlockReader,
        head: u64,
        summary: &mut Summary,
    ) -> Result<()> {
        let store = &self.indexer.store;
        while let Some(through) = self.state.unconfirmed_through {
            let newest = store.block_at_or_before(through).await?.and_then(|block| block.number);
            self.state.unconfirmed_through = newest.filter(|number| *number >= self.next_block());
            let Some(number) = self.state.unconfirmed_through else { break };
            let canonical =
                if number <= head { Some(reader.header(number).await?.hash) } else { None };
            let mut lost = store.blocks_between(number, number).await?;
            lost.retain(|known| known.hash.is_some() && known.hash != canonical);
            if lost.is_empty() {
                break;
            }
            self.orphan(lost, summary).await?;
        }
        Ok(())
    }

    async fn contradicts_stored(&self, reader: &BlockReader, head: u64) -> Result<bool> {
        let stored = self.indexer.store.block_at_or_before(head).await?;
        match stored.and_then(|block| block.number.zip(block.hash)) {
            Some((number, hash)) => Ok(reader.header(number).await?.hash != hash),
            None => Ok(false),
        }
    }

    /// Finds the common block for a fork older than the trail, as after restoring an export.
    async fn last_common_stored(
        &self,
        reader: &BlockReader,
        through: u64,
    ) -> Result<Option<Checkpoint>> {
        let mut through = Some(through);
        while let Some(last) = through
            && let Some(stored) = self.indexer.store.block_at_or_before(last).await?
            && let Some(number) = stored.number
        {
            let block = reader.header(number).await?;
            if stored.hash == Some(block.hash) {
                return Ok(Some(trail::checkpoint(&block)));
            }
            through = number.checked_sub(1);
        }
        Ok(None)
    }
}
