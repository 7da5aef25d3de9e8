//! The work of an indexer while it holds the lease.

use std::time::Duration;

use futures_util::StreamExt;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::choice::Choice;
use super::fetch::{self, Span};
use super::{Indexer, Summary, trail};
use crate::index::Upkeep;
use crate::ingest::{IngestError, Result, lease, same_chain};
use crate::node::{Node, Sighting};
use crate::store::{Lease, Origin, SyncState, Writer};

/// Empty blocks move the checkpoint in memory, and it is saved this often.
const SAVE_INTERVAL: Duration = Duration::from_secs(2);

const UPKEEP_INTERVAL: Duration = Duration::from_secs(3);

pub(super) struct Session<'a> {
    pub indexer: &'a Indexer,
    /// The one that this round reads from.
    pub node: Node,
    pub lease: Lease,
    pub writer: Writer,
    pub state: SyncState,
    saved_at: Instant,
    /// Keeps the value index beside the sync, which it must not hold up.
    _tending: JoinSet<()>,
}

impl<'a> Session<'a> {
    pub async fn open(indexer: &'a Indexer, source: &Sighting) -> Result<Self> {
        let Indexer { store, clock, patience, .. } = indexer;
        let chain = source.chain;
        let stored = async || match store.sync_state().await? {
            Some(state) => same_chain(state.chain(), chain).map(|()| state),
            None => {
                Ok(SyncState { chain_id: chain.id, genesis: chain.genesis, ..SyncState::default() })
            }
        };
        store.claim(Origin::Chain).await?;
        let lease = lease::acquire(store, clock, lease::PATIENCE.min(*patience)).await?;
        // The last holder may have gone on while we waited.
        let state = match stored().await {
            Ok(state) => state,
            Err(error) => {
                lease::release(store, &lease).await;
                return Err(error);
            }
        };
        let upkeep = Upkeep::new(store.clone());
        upkeep.begin().await?;
        let mut tending = JoinSet::new();
        tending.spawn(async move {
            loop {
                tokio::time::sleep(UPKEEP_INTERVAL).await;
                upkeep.run_or_warn().await;
            }
        });
        let writer = store.writer(0).under(&lease).with_patience(*patience);
        Ok(Self {
            indexer,
            node: source.node.clone(),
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
        let (Choice { source, highest_block, is_recent }, before) = (choice, self.state.clone());
        let head = source.head.number.0;
        self.node = source.node.clone();
        self.note_head(*highest_block).await?;
        self.return_to_fork(&source.head).await?;
        self.state.genesis = source.chain.genesis;
        self.settle_unconfirmed(head, summary).await?;
        let is_near = head.saturating_sub(self.next_block()) < fetch::SPAN_BLOCKS;
        self.index_through(head, summary).await?;
        // A new node that has found no peer yet does not know that it is behind.
        let is_syncing = source.is_syncing() || (head == 0 && !is_recent && self.indexer.follows);
        let shortfall = if is_syncing {
            Some(IngestError::NodeSyncing(head))
        } else {
            (head < *highest_block)
                .then_some(IngestError::NodeTrails { head, other: *highest_block })
        };
        if is_near && shortfall.is_none() {
            self.state.is_provisional =
                !is_recent && (self.state.is_provisional || !self.state.caught_up);
            self.state.caught_up = true;
        }
        let has_moved = SyncState { checked_at: before.checked_at, ..self.state.clone() } != before;
        if has_moved || self.saved_at.elapsed() >= SAVE_INTERVAL {
            self.save().await?;
        }
        (self.indexer.on_progress)(&self.state);
        shortfall.filter(|_| is_near).map_or(Ok(is_near), Err)
    }

    /// Told before any work, so that the lag is true even if the work is stuck.
    async fn note_head(&mut self, head: u64) -> Result<()> {
        // An indexer that keeps up sees one new block at a time, and saves once it has read it.
        let is_news = head != self.state.head && head > self.next_block();
        let is_due =
            is_news || !self.state.has_met_a_node() || self.saved_at.elapsed() >= 2 * SAVE_INTERVAL;
        (self.state.head, self.state.checked_at) = (head, self.indexer.clock.now().seconds());
        // What was taken for the end of an old chain was only as far as a node had come.
        self.state.caught_up &= !self.state.is_provisional || self.state.lag() < fetch::SPAN_BLOCKS;
        (self.indexer.on_progress)(&self.state);
        if is_due { self.save().await } else { Ok(()) }
    }

    async fn index_through(&mut self, head: u64, summary: &mut Summary) -> Result<()> {
        let Indexer { store, on_progress, .. } = self.indexer;
        if self.next_block() > head {
            return Ok(());
        }
        let mut spans = std::pin::pin!(fetch::spans(self.node.clone(), self.next_block(), head));
        // An import may have stored blocks ahead of the checkpoint, and not from this chain.
        let first_stored =
            async |from| store.block_at_or_after(from).await.map(|block| block?.number);
        let mut next_stored = first_stored(self.next_block()).await?;
        while let Some(span) = spans.next().await {
            let span = span?;
            self.check_links(&span)?;
            let last = span.last_number();
            if next_stored.is_some_and(|stored| stored <= last) {
                let stored = store.blocks_between(self.next_block(), last).await?;
                self.orphan_all_but(stored, &span.blocks, summary).await?;
                next_stored = first_stored(last.saturating_add(1)).await?;
            }
            self.store_span(span, summary).await?;
            on_progress(&self.state);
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

    async fn store_span(&mut self, span: Span, summary: &mut Summary) -> Result<()> {
        let (has_data, last) = (!span.transactions.is_empty(), span.last_number());
        if has_data {
            // Said first, so that whoever finds this half done knows how far to look.
            self.state.unconfirmed_through = self.state.unconfirmed_through.max(Some(last));
            self.save().await?;
            self.add(span.transactions, summary).await?;
        }
        trail::extend(&mut self.state.trail, &span.blocks);
        self.state.unconfirmed_through.take_if(|through| *through <= last);
        summary.blocks += span.blocks.len() as u64;
        if has_data || self.saved_at.elapsed() >= SAVE_INTERVAL {
            self.state.checked_at = self.indexer.clock.now().seconds();
            self.save().await?;
        }
        Ok(())
    }
}
