//! A round of the sync: from choosing a node to its head. A step only changes the session's state,
//! and ends wherever that must be saved before the work goes on.

use super::selection::NodeSelection;
use super::session::{NOTABLE_LAG, Session};
use super::{Indexer, Summary, witness};
use crate::ingest::reader::{BlockReader, Span, Spans};
use crate::ingest::{IngestError, Result};
use crate::store::BlockChecks;

/// A round that starts within this many blocks of the head is short enough to end near the head.
const NEAR_BLOCKS: u64 = 250;
/// A first sync with fewer blocks to go comes to the newest within seconds anyway.
const FAR_BLOCKS: u64 = 2000;

#[derive(Default)]
pub(super) enum Phase {
    #[default]
    Select,
    Under(Box<Round>, Stage),
}

pub(super) enum Stage {
    RollBack,
    Prepare,
    Read(Spans),
    Write(Spans, Box<Span>),
    /// The store is at the head, and waits for the witnesses.
    Confirm,
}

pub(super) struct Round {
    selection: NodeSelection,
    pub reader: BlockReader,
    is_near: bool,
    /// The first block past the checkpoint that the store has transactions of, from an import or
    /// from before a rollback.
    pub next_stored: Option<u64>,
}

impl Session<'_> {
    /// Returns whether the head is reached.
    pub async fn step(&mut self, summary: &mut Summary) -> Result<bool> {
        let Phase::Under(mut round, stage) = std::mem::take(&mut self.phase) else {
            let selection = self.indexer.select_node(Some(&self.state), true).await?;
            self.phase = self.begin_round(selection);
            return Ok(false);
        };
        let outcome = self.step_in(&mut round, stage, summary).await;
        (self.indexer.on_progress)(&self.state);
        match outcome {
            Ok(Some(stage)) => self.phase = Phase::Under(round, stage),
            Ok(None) => return Ok(round.is_near),
            Err(error @ (IngestError::Store(_) | IngestError::NodeTrails { .. })) => {
                return Err(error);
            }
            Err(IngestError::Forked(_)) if self.state.is_disputed() => {
                return Err(witness::dispute(&self.state));
            }
            Err(error) => {
                round.reader.node.note_failure();
                return Err(round.reader.widen(error, &round.selection.source.head).await);
            }
        }
        Ok(false)
    }

    /// Records the head before any indexing, so that the lag is accurate even if the sync is stuck.
    pub fn begin_round(&mut self, selection: NodeSelection) -> Phase {
        let Indexer { nodes, rules, clock, on_progress, .. } = self.indexer;
        let (first_block, state) = (self.next_block(), &mut self.state);
        if selection.has_checkable_blocks {
            state.checks.get_or_insert(BlockChecks { first_block, ..BlockChecks::default() });
        }
        (state.head, state.checked_at) = (selection.highest_block, clock.now().seconds());
        // A provisional catch-up is withdrawn once the chain turns out to be much longer.
        state.caught_up &= !state.is_provisional || state.lag() < NEAR_BLOCKS;
        on_progress(state);
        let reader =
            BlockReader::new(&selection.source, state.checks.is_some(), rules, nodes.all());
        let round = Round { selection, reader, is_near: false, next_stored: None };
        Phase::Under(Box::new(round), Stage::RollBack)
    }

    /// Returns the next stage, or `None` at the end of the round.
    async fn step_in(
        &mut self,
        round: &mut Round,
        stage: Stage,
        summary: &mut Summary,
    ) -> Result<Option<Stage>> {
        let source = &round.selection.source;
        Ok(Some(match stage {
            Stage::RollBack => {
                self.witnesses.poll(&mut self.state, &source.node);
                self.roll_back_what_is_in_doubt(source);
                self.roll_back_to_fork(&round.reader, &source.head).await?;
                self.state.genesis = source.chain.genesis;
                Stage::Prepare
            }
            Stage::Prepare => Stage::Read(self.prepare(round, summary).await?),
            Stage::Read(mut spans) => match spans.next().await? {
                Some(span) => {
                    // Saved before the writes, so that a run after a crash knows what to recheck.
                    let last = span.has_transactions().then(|| *span.numbers().end());
                    self.state.unconfirmed_through = self.state.unconfirmed_through.max(last);
                    Stage::Write(spans, Box::new(span))
                }
                None if round.is_near => return self.finish(&round.selection),
                None => return Ok(None),
            },
            Stage::Write(spans, span) => {
                self.store_span(round, *span, summary).await?;
                if witness::is_outvoted(&self.state, &self.indexer.nodes)
                    && !witness::is_dissenter(&self.state, &round.selection.source)
                {
                    return Err(witness::dispute(&self.state));
                }
                Stage::Read(spans)
            }
            Stage::Confirm => {
                let is_confirmed = self.witnesses.wait(&mut self.state).await;
                if witness::is_outvoted(&self.state, &self.indexer.nodes) {
                    return Err(witness::dispute(&self.state));
                }
                // A first sync is not done while a witness is confirming it. The blocks of an
                // export are on the operator's word, and may take a witness hours.
                let is_restored = self.state.checks.is_some_and(|checks| checks.first_block > 0);
                if is_confirmed || is_restored || self.state.caught_up {
                    self.note_caught_up(round.selection.is_recent);
                }
                if is_confirmed || (self.state.caught_up && !self.indexer.stops_at_head()) {
                    self.witnesses.warn_if_behind(&self.state);
                    return Ok(None);
                }
                Stage::Confirm
            }
        }))
    }

    async fn prepare(&mut self, round: &mut Round, summary: &mut Summary) -> Result<Spans> {
        let (head, reader) = (&round.selection.source.head, &round.reader);
        self.is_migrating =
            self.is_migrating && self.indexer.store.status().await?.migration.is_some();
        self.settle_unconfirmed(reader, head.number.0, summary).await?;
        // Another node than the one that showed it may not have that block.
        if let Some(block) = self.state.unchanged_state.filter(|_| !self.indexer.rules.every_block)
        {
            let span = reader.spans(block.checked_sub(1), block).next().await?;
            span.iter().try_for_each(|span| reader.check_skipping(span))?;
            self.state.unchanged_state = None;
        }
        let to_go = head.number.0.saturating_sub(self.next_block());
        if to_go > FAR_BLOCKS
            && reader.verifies
            && !self.state.caught_up
            && !self.has_checked_newest
        {
            reader.check_newest(self.state.indexed_block(), head).await?;
            self.has_checked_newest = true;
        }
        if to_go > NOTABLE_LAG {
            // A witness that has confirmed all so far can confirm each span as it is read.
            self.witnesses.ask(&self.state, &reader.node);
            self.witnesses.wait(&mut self.state).await;
        }
        round.is_near = to_go < NEAR_BLOCKS;
        if self.next_block() <= head.number.0 {
            round.next_stored = self.first_stored_from(self.next_block()).await?;
        }
        Ok(reader.spans(self.state.checkpoint().map(|it| it.number), head.number.0))
    }

    fn finish(&mut self, selection: &NodeSelection) -> Result<Option<Stage>> {
        let NodeSelection { source, highest_block, is_recent, .. } = selection;
        let head = source.head.number.0;
        // A new node that has found no peer yet does not know that it is behind.
        if source.is_syncing() || (head == 0 && !is_recent && self.indexer.follows) {
            return Err(IngestError::NodeSyncing(head));
        } else if head < *highest_block {
            return Err(IngestError::NodeTrails { head, other: *highest_block });
        }
        if !self.state.caught_up || self.indexer.stops_at_head() {
            self.witnesses.ask(&self.state, &source.node);
            return Ok(Some(Stage::Confirm));
        }
        self.note_caught_up(*is_recent);
        Ok(None)
    }

    fn note_caught_up(&mut self, is_head_recent: bool) {
        let state = &mut self.state;
        state.is_provisional = !is_head_recent && (state.is_provisional || !state.caught_up);
        (state.caught_up, state.stuck) = (true, None);
    }
}
