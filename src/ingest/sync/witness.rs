//! Has every node confirm our newest settled block. A block's hash covers every ID transaction
//! before it, so nodes that have the same block have the same transactions.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout};

use crate::did::Time;
use crate::node::{Node, Nodes};
use crate::store::{Checkpoint, Disagreement, SyncState};
use crate::util::clock::Clock;

/// A block with this many after it is settled, since a node refuses to undo six.
pub(super) const SETTLED_DEPTH: u64 = 5;
const INTERVAL: Duration = Duration::from_secs(10);
const CLOCK_LEEWAY_SECONDS: u64 = 120;
const TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct Witnesses {
    nodes: Nodes,
    clock: Clock,
    /// When they were last asked, and our newest block then.
    asked: Option<(Instant, u64)>,
    pending: JoinSet<Vec<Testimony>>,
}

#[derive(Debug, Clone, Copy)]
struct Testimony {
    node: usize,
    block: u64,
    agrees: bool,
}

impl Witnesses {
    pub fn new(nodes: Nodes, clock: Clock) -> Self {
        Self { nodes, clock, asked: None, pending: JoinSet::new() }
    }

    /// Records what they have said, and asks again if that is due. It never waits.
    pub fn poll(&mut self, state: &mut SyncState, source: &Node) {
        if let Some(Ok(testimonies)) = self.pending.try_join_next() {
            record(state, &testimonies, self.nodes.all().len());
        }
        let is_due = self.asked.is_none_or(|(at, block)| {
            at.elapsed() >= INTERVAL || (state.lag() == 0 && block != state.indexed_block())
        });
        if is_due && self.pending.is_empty() {
            self.ask(state, source);
        }
    }

    /// Asks now, and records what they say.
    pub async fn consult(&mut self, state: &mut SyncState, source: &Node) {
        self.ask(state, source);
        if let Some(Ok(testimonies)) = self.pending.join_next().await {
            record(state, &testimonies, self.nodes.all().len());
        }
    }

    /// For when blocks are undone: what was said of them is no longer about our chain.
    pub fn forget(&mut self, state: &mut SyncState) {
        (self.asked, self.pending) = (None, JoinSet::new());
        let indexed = state.indexed_block();
        state.disagreements.retain(|disagreement| disagreement.block <= indexed);
        state.witnessed.take_if(|witnessed| *witnessed > indexed);
    }

    fn ask(&mut self, state: &SyncState, source: &Node) {
        (self.asked, self.pending) =
            (Some((Instant::now(), state.indexed_block())), JoinSet::new());
        let (nodes, source, state) = (self.nodes.clone(), source.clone(), state.clone());
        let now = self.clock.now();
        self.pending.spawn(async move {
            let witnesses = nodes.all().iter().filter(|_| nodes.all().len() > 1);
            let testimonies =
                witnesses.map(|node| timeout(TIMEOUT, testify(node, &source, &state, now)));
            join_all(testimonies).await.into_iter().flatten().flatten().collect()
        });
    }
}

/// Whether most of the nodes have another chain than ours.
pub(super) fn is_outvoted(state: &SyncState, nodes: &Nodes) -> bool {
    2 * state.disagreements.len() > nodes.all().len()
}

/// `None` from a node that is silent or on another chain. `source` is the node that we read from.
async fn testify(node: &Node, source: &Node, state: &SyncState, now: Time) -> Option<Testimony> {
    let indexed = state.checkpoint()?.number;
    let status = node.status().await.ok().filter(|it| !it.chain.differs_from(state.chain()))?;
    let head = status.head.number.0;
    let settled = state.head.min(head).checked_sub(SETTLED_DEPTH)?.min(indexed);
    let testimony = |block, agrees| Some(Testimony { node: node.number(), block, agrees });
    let kept = state.trail.iter().rfind(|checkpoint| checkpoint.number <= settled);
    // Few of our older hashes are kept, so a source could hide a fork by running far ahead.
    if kept.is_none_or(|kept| kept.number < settled) {
        let (theirs, ours) = tokio::join!(node.block(settled), source.block(settled));
        let differ = theirs.ok().zip(ours.ok()).is_some_and(|(a, b)| a.hash != b.hash);
        if differ || has_impossible_times(&state.trail, head, status.head.time(), now) {
            return testimony(settled, false);
        }
    }
    let (ours, theirs) = (kept?, node.block(kept?.number).await.ok()?);
    testimony(ours.number, theirs.hash == ours.hash)
}

/// Whether our blocks past a running node's head cannot have followed it, because they are older
/// than it or not yet made. This holds even if the source tells the truth about single blocks.
fn has_impossible_times(trail: &[Checkpoint], head: u64, head_time: Time, now: Time) -> bool {
    let is_well_after = |a: Time, b: Time| a.seconds_since(b) > CLOCK_LEEWAY_SECONDS;
    let is_running = !is_well_after(now, head_time) && !is_well_after(head_time, now);
    let later = trail.iter().filter(|checkpoint| checkpoint.number > head);
    let mut times = later.map(|checkpoint| Time::from_seconds(checkpoint.time));
    is_running && times.any(|time| is_well_after(head_time, time) || is_well_after(time, now))
}

/// A node's dissent stands until it confirms that block or a later one, or leaves the list.
fn record(state: &mut SyncState, testimonies: &[Testimony], node_count: usize) {
    let confirmations = |block: u64| {
        testimonies.iter().filter(move |testimony| testimony.agrees && testimony.block >= block)
    };
    state.disagreements.retain(|disagreement| {
        let has_recanted = confirmations(disagreement.block).any(|it| it.node == disagreement.node);
        node_count > 1 && disagreement.node <= node_count && !has_recanted
    });
    for &Testimony { node, block, .. } in testimonies.iter().filter(|it| !it.agrees) {
        tracing::error!(
            node,
            block,
            "the nodes disagree: this one has another block than the index"
        );
        if !state.disagreements.iter().any(|disagreement| disagreement.node == node) {
            state.disagreements.push(Disagreement { node, block, outvoted: false });
        }
    }
    for disagreement in &mut state.disagreements {
        disagreement.outvoted |= 2 * confirmations(disagreement.block).count() > node_count;
    }
    let confirmed = confirmations(0).map(|testimony| testimony.block);
    state.witnessed =
        state.witnessed.max(confirmed.filter(|block| confirmations(*block).count() >= 2).max());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn said(testimonies: &[(usize, u64, bool)]) -> Vec<Testimony> {
        testimonies.iter().map(|&(node, block, agrees)| Testimony { node, block, agrees }).collect()
    }

    #[test]
    fn a_dissent_outlasts_silence_and_agreement_on_an_older_block() {
        let mut state = SyncState::default();
        record(&mut state, &said(&[(1, 50, true), (2, 50, false)]), 2);
        record(&mut state, &said(&[(1, 60, true)]), 2);
        record(&mut state, &said(&[(1, 70, true), (2, 32, true)]), 2);
        assert_eq!((state.is_disputed(), state.witnessed), (true, Some(32)));
        record(&mut state, &said(&[(1, 80, true), (2, 79, true)]), 2);
        assert_eq!((&state.disagreements[..], state.witnessed), (&[][..], Some(79)));
    }

    #[test]
    fn blocks_past_a_running_nodes_head_are_neither_older_than_it_nor_in_the_future() {
        let (hash, now) = ([0; 32].into(), Time::from_seconds(10_000));
        for (number, time, head_time, is_impossible) in [
            (500, 10_000, 9_990, false),
            (500, 9_000, 9_990, true),
            (500, 11_000, 9_990, true),
            (100, 9_000, 9_990, false),
            (500, 11_000, 5_000, false),
        ] {
            let (trail, head_time) =
                ([Checkpoint { number, hash, time }], Time::from_seconds(head_time));
            assert_eq!(has_impossible_times(&trail, 100, head_time, now), is_impossible);
        }
    }

    #[test]
    fn a_majority_ends_the_dispute_and_not_the_dissent() {
        let mut state = SyncState::default();
        record(&mut state, &said(&[(1, 50, true), (3, 50, false)]), 3);
        assert!(state.is_disputed());
        record(&mut state, &said(&[(1, 51, true), (2, 51, true), (3, 51, false)]), 3);
        assert_eq!(state.disagreements, [Disagreement { node: 3, block: 50, outvoted: true }]);
        record(&mut state, &[], 2);
        assert_eq!(state.disagreements, []);
    }
}
