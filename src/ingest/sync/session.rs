//! The work of an indexer while it holds the lease.

use std::time::Duration;

use futures_util::StreamExt;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::choice::Choice;
use super::witness::Witnesses;
use super::{Indexer, Summary, fetch, trail};
use crate::index::Maintenance;
use crate::ingest::blocks::{BlockReader, Span};
use crate::ingest::{IngestError, Result, lease, same_chain};
use crate::node::NodeStatus;
use crate::store::{BlockChecks, Lease, Origin, SyncState, Writer};

/// Empty blocks move the checkpoint in memory, and it is saved this often.
const SAVE_INTERVAL: Duration = Duration::from_secs(2);

/// A round that starts within this many blocks of the head ends near the head that the chain has then.
const NEAR_BLOCKS: u64 = 250;
const UPKEEP_INTERVAL: Duration = Duration::from_secs(3);

pub(super) struct Session<'a> {
    pub indexer: &'a Indexer,
    /// For the node that this round reads from.
    pub reader: BlockReader,
    pub witnesses: Witnesses,
    pub lease: Lease,
    pub writer: Writer,
    pub state: SyncState,
    saved_at: Instant,
    /// Keeps the value index beside the sync, which it must not hold up.
    _tending: JoinSet<()>,
}

impl<'a> Session<'a> {
    pub async fn open(indexer: &'a Indexer, source: &NodeStatus) -> Result<Self> {
        let Indexer { store, clock, retry_time, .. } = indexer;
        let chain = source.chain;
        let stored = async || match store.sync_state().await? {
            Some(state) => same_chain(state.chain(), chain).map(|()| state),
            None => {
                Ok(SyncState { chain_id: chain.id, genesis: chain.genesis, ..SyncState::default() })
            }
        };
        store.claim(Origin::Chain).await?;
        let lease = lease::acquire(store, clock, lease::LONGEST_WAIT.min(*retry_time)).await?;
        // The last holder may have gone on while we waited.
        let state = match stored().await {
            Ok(state) => state,
            Err(error) => {
                lease::release(store, &lease).await;
                return Err(error);
            }
        };
        let maintenance = Maintenance::new(store.clone());
        maintenance.begin().await?;
        let mut tending = JoinSet::new();
        tending.spawn(async move {
            loop {
                tokio::time::sleep(UPKEEP_INTERVAL).await;
                maintenance.run_or_warn().await;
            }
        });
        let writer = store.writer(0, chain.network()).under(&lease).with_retry_time(*retry_time);
        Ok(Self {
            indexer,
            reader: indexer.reader(&source.node, state.checks.is_some()),
            witnesses: Witnesses::new(indexer.nodes.clone(), clock.clone()),
            lease,
            writer,
            state,
            saved_at: Instant::now(),
            _tending: tending,
        })
    }

    pub async fn save(&mut self) -> Result<()> {
        let Indexer { store, clock, .. } = self.indexer;
        store.save_sync_state(&self.lease, &self.state, clock.now()).await?;
        self.saved_at = Instant::now();
        Ok(())
    }

    pub fn next_block(&self) -> u64 {
        self.state.checkpoint().map_or(0, |checkpoint| checkpoint.number.saturating_add(1))
    }

    /// Indexes through the chosen node's head. Returns whether that is still near the chain's.
    pub async fn catch_up(&mut self, choice: &Choice, summary: &mut Summary) -> Result<bool> {
        let Choice { source, highest_block, is_recent, has_checkable_blocks } = choice;
        let (head, before) = (source.head.number.0, self.state.clone());
        if *has_checkable_blocks && self.state.checks.is_none() {
            let first_block = self.next_block();
            self.state.checks = Some(BlockChecks { first_block, ..BlockChecks::default() });
        }
        self.reader = self.indexer.reader(&source.node, self.state.checks.is_some());
        self.note_head(*highest_block).await?;
        self.witnesses.poll(&mut self.state, &self.reader.node);
        self.return_to_fork(&source.head).await?;
        self.state.genesis = source.chain.genesis;
        self.settle_unconfirmed(head, summary).await?;
        let is_near = head.saturating_sub(self.next_block()) < NEAR_BLOCKS;
        self.index_through(head, summary).await?;
        // A new node that has found no peer yet does not know that it is behind.
        let is_syncing = source.is_syncing() || (head == 0 && !is_recent && self.indexer.follows);
        let incompleteness = if is_syncing {
            Some(IngestError::NodeSyncing(head))
        } else {
            (head < *highest_block)
                .then_some(IngestError::NodeTrails { head, other: *highest_block })
        };
        if is_near && incompleteness.is_none() {
            // Nobody may rely on a first sync, or on a run that is about to end, before this.
            if !self.state.caught_up || !self.indexer.follows {
                self.witnesses.consult(&mut self.state, &self.reader.node).await;
            }
            self.state.stuck = None;
            self.state.is_provisional =
                !is_recent && (self.state.is_provisional || !self.state.caught_up);
            self.state.caught_up = true;
        }
        let has_moved = SyncState { checked_at: before.checked_at, ..self.state.clone() } != before;
        if has_moved || self.saved_at.elapsed() >= SAVE_INTERVAL {
            self.save().await?;
        }
        (self.indexer.on_progress)(&self.state);
        incompleteness.filter(|_| is_near).map_or(Ok(is_near), Err)
    }

    /// Told before any work, so that the lag is true even if the work is stuck.
    async fn note_head(&mut self, head: u64) -> Result<()> {
        // An indexer that keeps up sees one new block at a time, and saves once it has read it.
        let is_news = head != self.state.head && head > self.next_block();
        let is_due =
            is_news || !self.state.has_met_a_node() || self.saved_at.elapsed() >= 2 * SAVE_INTERVAL;
        (self.state.head, self.state.checked_at) = (head, self.indexer.clock.now().seconds());
        // What was taken for the end of an old chain was only as far as a node had come.
        self.state.caught_up &= !self.state.is_provisional || self.state.lag() < NEAR_BLOCKS;
        (self.indexer.on_progress)(&self.state);
        if is_due { self.save().await } else { Ok(()) }
    }

    async fn index_through(&mut self, head: u64, summary: &mut Summary) -> Result<()> {
        let Indexer { store, on_progress, .. } = self.indexer;
        if self.next_block() > head {
            return Ok(());
        }
        let mut spans = std::pin::pin!(fetch::spans(&self.reader, self.next_block(), head));
        // An import may have stored blocks ahead of the checkpoint, and not from this chain.
        let first_stored =
            async |from| store.block_at_or_after(from).await.map(|block| block?.number);
        let mut next_stored = first_stored(self.next_block()).await?;
        while let Some(span) = spans.next().await {
            let mut span = span?;
            let error = span.error.take();
            let Some(last) = span.blocks.last().map(|block| block.number.0) else {
                return error.map_or(Ok(()), Err);
            };
            self.check_links(&span)?;
            if next_stored.is_some_and(|stored| stored <= last) {
                let stored = store.blocks_between(self.next_block(), last).await?;
                self.orphan_all_but(stored, &span.blocks, summary).await?;
                next_stored = first_stored(last.saturating_add(1)).await?;
            }
            self.store_span(span, last, summary).await?;
            self.witnesses.poll(&mut self.state, &self.reader.node);
            on_progress(&self.state);
            error.map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    fn check_links(&self, span: &Span) -> Result<()> {
        let mut parent = self.state.checkpoint().map(|checkpoint| checkpoint.hash);
        for block in &span.blocks {
            if parent.replace(block.hash).is_some_and(|parent| parent != block.parent_hash) {
                return Err(IngestError::Forked(block.number.0));
            }
        }
        Ok(())
    }

    async fn store_span(&mut self, span: Span, last: u64, summary: &mut Summary) -> Result<()> {
        let has_data = !span.transactions.is_empty();
        if has_data {
            // Said first, so that whoever finds this half done knows how far to look.
            self.state.unconfirmed_through = self.state.unconfirmed_through.max(Some(last));
            self.save().await?;
            self.add(span.transactions, summary).await?;
        }
        trail::extend(&mut self.state.trail, &span.blocks);
        self.state.unconfirmed_through.take_if(|through| *through <= last);
        if let Some(checks) = &mut self.state.checks {
            span.unchecked.iter().for_each(|number| checks.count_unchecked(*number));
        }
        self.state.stuck = None;
        summary.blocks += span.blocks.len() as u64;
        if has_data || self.saved_at.elapsed() >= SAVE_INTERVAL {
            self.state.checked_at = self.indexer.clock.now().seconds();
            self.save().await?;
        }
        Ok(())
    }
}
