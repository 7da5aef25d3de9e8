//! The work of an indexer while it holds the lease.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use tokio::sync::Notify;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::selection::NodeSelection;
use super::witness::Witnesses;
use super::{Indexer, Summary, fetch, trail};
use crate::did::{Published, SubjectKey, Transaction};
use crate::ingest::blocks::{BlockReader, Span};
use crate::ingest::{IngestError, Result, lease, same_chain, upkeep};
use crate::node::NodeStatus;
use crate::store::{BlockChecks, Edit, Lease, Origin, SyncState, Writer};

/// How often the checkpoint is saved while a long run of empty blocks moves it.
const SAVE_INTERVAL: Duration = Duration::from_secs(2);
/// How often a state that has not changed is saved, which renews the lease. Blocks come sooner.
const IDLE_SAVE_INTERVAL: Duration = Duration::from_secs(Lease::SECONDS as u64 / 2);

/// A round that starts within this many blocks of the head is short enough to end near the head.
const NEAR_BLOCKS: u64 = 250;
/// A lag of this many blocks is saved before they are read. A minute has fewer.
const NOTABLE_LAG: u64 = 16;

pub(super) struct Session<'a> {
    pub indexer: &'a Indexer,
    /// Reads from the node that was selected for the current round.
    pub reader: BlockReader,
    pub witnesses: Witnesses,
    pub lease: Lease,
    writer: Writer,
    pub state: SyncState,
    saved: SyncState,
    saved_at: Instant,
    /// Wakes the upkeep, which has a task of its own so that the sync is not held up.
    has_written: Arc<Notify>,
    _upkeep_task: JoinSet<()>,
}

impl<'a> Session<'a> {
    pub async fn open(indexer: &'a Indexer, source: &NodeStatus) -> Result<Self> {
        let Indexer { store, clock, retry_time, .. } = indexer;
        let chain = source.chain;
        let stored = async || match store.status().await?.sync {
            Some(state) => same_chain(state.chain(), chain).map(|()| state),
            None => {
                Ok(SyncState { chain_id: chain.id, genesis: chain.genesis, ..SyncState::default() })
            }
        };
        store.claim(Origin::Chain).await?;
        let lease = lease::acquire(store, clock, lease::LONGEST_WAIT.min(*retry_time)).await?;
        // Read the state after acquiring the lease, since the previous holder may have advanced it.
        let state = match stored().await {
            Ok(state) => state,
            Err(error) => {
                lease::release(store, &lease).await;
                return Err(error);
            }
        };
        indexer.maintenance().begin().await?;
        let (has_written, mut upkeep_task) = (Arc::new(Notify::new()), JoinSet::new());
        upkeep_task.spawn(upkeep::run_after_writes(indexer.maintenance(), has_written.clone()));
        let writer = store
            .writer(0, chain.network())
            .beside_migration(store.status().await?.migration.is_some())
            .with_lease(&lease)
            .with_retry_time(*retry_time);
        Ok(Self {
            indexer,
            reader: indexer.reader(&source.node, state.checks.is_some()),
            witnesses: Witnesses::new(indexer.nodes.clone(), clock.clone()),
            lease,
            writer,
            state: state.clone(),
            saved: state,
            saved_at: Instant::now(),
            has_written,
            _upkeep_task: upkeep_task,
        })
    }

    pub async fn save(&mut self) -> Result<()> {
        let Indexer { store, clock, .. } = self.indexer;
        store.save_sync_state(&self.lease, &self.state, clock.now()).await?;
        (self.saved, self.saved_at) = (self.state.clone(), Instant::now());
        Ok(())
    }

    pub async fn save_if_changed(&mut self) -> Result<()> {
        if self.state == self.saved { Ok(()) } else { self.save().await }
    }

    /// Each save is billed, so what changes with every round waits for a save of something else.
    fn is_save_due(&self) -> bool {
        let SyncState { checked_at, witnessed, .. } = self.saved;
        SyncState { checked_at, witnessed, ..self.state.clone() } != self.saved
            || self.saved_at.elapsed() >= IDLE_SAVE_INTERVAL
    }

    /// The one way in which the sync changes transactions.
    pub async fn edit(&mut self, edits: Vec<Edit>) -> Result<()> {
        self.writer.edit(edits).await?;
        self.has_written.notify_one();
        Ok(())
    }

    pub fn next_block(&self) -> u64 {
        self.state.checkpoint().map_or(0, |checkpoint| checkpoint.number.saturating_add(1))
    }

    /// Indexes through the selected node's head. Returns whether the round began near that head.
    pub async fn catch_up(
        &mut self,
        selection: &NodeSelection,
        summary: &mut Summary,
    ) -> Result<bool> {
        let NodeSelection { source, highest_block, is_recent, has_checkable_blocks } = selection;
        let head = source.head.number.0;
        if *has_checkable_blocks && self.state.checks.is_none() {
            let first_block = self.next_block();
            self.state.checks = Some(BlockChecks { first_block, ..BlockChecks::default() });
        }
        self.reader = self.indexer.reader(&source.node, self.state.checks.is_some());
        self.note_head(*highest_block).await?;
        self.witnesses.poll(&mut self.state, &self.reader.node);
        self.roll_back_to_fork(&source.head).await?;
        self.state.genesis = source.chain.genesis;
        self.settle_unconfirmed(head, summary).await?;
        let is_near = head.saturating_sub(self.next_block()) < NEAR_BLOCKS;
        self.index_through(head, summary).await?;
        // A new node that has found no peer yet does not know that it is behind.
        let is_syncing = source.is_syncing() || (head == 0 && !is_recent && self.indexer.follows);
        let is_node_behind = is_syncing || head < *highest_block;
        if is_near && !is_node_behind {
            // The witnesses are asked before a first sync counts as caught up, or a run ends.
            if !self.state.caught_up || self.indexer.stops_at_head() {
                self.witnesses.ask_and_wait(&mut self.state, &self.reader.node).await;
            }
            self.state.stuck = None;
            self.state.is_provisional =
                !is_recent && (self.state.is_provisional || !self.state.caught_up);
            self.state.caught_up = true;
        }
        if self.is_save_due() || self.indexer.stops_at_head() {
            self.save().await?;
        }
        (self.indexer.on_progress)(&self.state);
        if is_near && is_syncing {
            Err(IngestError::NodeSyncing(head))
        } else if is_near && is_node_behind {
            Err(IngestError::NodeTrails { head, other: *highest_block })
        } else {
            Ok(is_near)
        }
    }

    /// Records the head before any indexing, so that the lag is accurate even if the sync is stuck.
    async fn note_head(&mut self, head: u64) -> Result<()> {
        // A few new blocks need no save here, because the state is saved once they are read.
        let has_jumped =
            head != self.state.head && head.saturating_sub(self.next_block()) > NOTABLE_LAG;
        let is_due =
            has_jumped || !self.state.has_synced() || self.saved_at.elapsed() >= IDLE_SAVE_INTERVAL;
        (self.state.head, self.state.checked_at) = (head, self.indexer.clock.now().seconds());
        // A provisional catch-up is withdrawn once the chain turns out to be much longer.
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
            // Saved before the writes, so that a run after a crash knows which blocks to recheck.
            self.state.unconfirmed_through = self.state.unconfirmed_through.max(Some(last));
            if !self.state.caught_up && self.state.oldest_did.is_none() {
                let documents = span.transactions.iter().filter_map(Transaction::published);
                let mut addresses = documents.map(Published::key).filter(|key| key.is_address());
                self.state.oldest_did = addresses.next().map(SubjectKey::to_id);
            }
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
