//! Has every node confirm our newest settled block. A block's hash covers every ID transaction
//! before it, so nodes that have the same block have the same transactions.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout};

use crate::did::Time;
use crate::node::{Node, Nodes};
use crate::store::{Checkpoint, Disagreement, NodeStanding, SyncState};
use crate::util::clock::Clock;

/// A block is settled once this many blocks follow it, since a node refuses to undo six.
pub(super) const SETTLED_DEPTH: u64 = 5;
const INTERVAL: Duration = Duration::from_secs(10);
const CLOCK_LEEWAY_SECONDS: u64 = 120;
const TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct Witnesses {
    nodes: Nodes,
    clock: Clock,
    /// When the nodes were last asked, and our newest block at that time.
    asked: Option<(Instant, u64)>,
    pending: JoinSet<Vec<WitnessReport>>,
}

#[derive(Debug, Clone, Copy)]
struct WitnessReport {
    node: usize,
    block: u64,
    agrees: bool,
}

impl Witnesses {
    pub fn new(nodes: Nodes, clock: Clock) -> Self {
        Self { nodes, clock, asked: None, pending: JoinSet::new() }
    }

    /// Records any answers that have arrived, and asks the nodes again if due. Never waits.
    pub fn poll(&mut self, state: &mut SyncState, source: &Node) {
        if let Some(Ok(reports)) = self.pending.try_join_next() {
            record(state, &reports, self.nodes.all().len());
        }
        let is_due = self.asked.is_none_or(|(at, block)| {
            at.elapsed() >= INTERVAL || (state.lag() == 0 && block != state.indexed_block())
        });
        if is_due && self.pending.is_empty() {
            self.ask(state, source);
        }
    }

    pub async fn ask_and_wait(&mut self, state: &mut SyncState, source: &Node) {
        self.ask(state, source);
        if let Some(Ok(reports)) = self.pending.join_next().await {
            record(state, &reports, self.nodes.all().len());
        }
    }

    /// After a rollback, discards pending answers and what was recorded about the undone blocks.
    pub fn forget_undone_blocks(&mut self, state: &mut SyncState) {
        (self.asked, self.pending) = (None, JoinSet::new());
        let indexed = state.indexed_block();
        state.disagreements.retain(|disagreement| disagreement.block <= indexed);
        state.witnessed.take_if(|witnessed| *witnessed > indexed);
    }

    fn ask(&mut self, state: &SyncState, source: &Node) {
        self.asked = Some((Instant::now(), state.indexed_block()));
        self.pending = JoinSet::new();
        let (nodes, source, state) = (self.nodes.clone(), source.clone(), state.clone());
        let now = self.clock.now();
        self.pending.spawn(async move {
            let witnesses = if nodes.all().len() > 1 { nodes.all() } else { &[] };
            let reports = witnesses
                .iter()
                .map(|node| timeout(TIMEOUT, compare_with(node, &source, &state, now)));
            join_all(reports).await.into_iter().flatten().flatten().collect()
        });
    }
}

/// Whether most of the nodes have another chain than ours.
pub(super) fn is_outvoted(state: &SyncState, nodes: &Nodes) -> bool {
    2 * state.disagreements.len() > nodes.all().len()
}

/// `None` if `node` does not answer or is on another chain. The index is read from `source`.
async fn compare_with(
    node: &Node,
    source: &Node,
    state: &SyncState,
    now: Time,
) -> Option<WitnessReport> {
    let indexed = state.checkpoint()?.number;
    let status = node
        .status()
        .await
        .ok()
        .filter(|it| it.standing(Some(state)) != NodeStanding::OtherChain)?;
    let head = status.head.number.0;
    let settled = state.head.min(head).checked_sub(SETTLED_DEPTH)?.min(indexed);
    let report = |block, agrees| Some(WitnessReport { node: node.number(), block, agrees });
    let kept = state.trail.iter().rfind(|checkpoint| checkpoint.number <= settled);
    // The trail keeps few old hashes, so it can miss a fork when `source` is far ahead of `node`.
    if kept.is_none_or(|kept| kept.number < settled) {
        let (theirs, ours) = tokio::join!(node.block(settled), source.block(settled));
        let differ = matches!((theirs, ours), (Ok(theirs), Ok(ours)) if theirs.hash != ours.hash);
        if differ || has_impossible_times(&state.trail, head, status.head.time(), now) {
            return report(settled, false);
        }
    }
    let (ours, theirs) = (kept?, node.block(kept?.number).await.ok()?);
    report(ours.number, theirs.hash == ours.hash)
}

/// Whether our blocks past a running node's head are dated before that head or in the future, and
/// so cannot follow it. This check does not depend on what the source says about single blocks.
fn has_impossible_times(trail: &[Checkpoint], head: u64, head_time: Time, now: Time) -> bool {
    let is_well_after = |a: Time, b: Time| a.seconds_since(b) > CLOCK_LEEWAY_SECONDS;
    let is_running = !is_well_after(now, head_time) && !is_well_after(head_time, now);
    let later = trail.iter().filter(|checkpoint| checkpoint.number > head);
    let mut times = later.map(|checkpoint| Time::from_seconds(checkpoint.time));
    is_running && times.any(|time| is_well_after(head_time, time) || is_well_after(time, now))
}

/// A disagreement lasts until its node confirms that block or a later one, or leaves the list.
fn record(state: &mut SyncState, reports: &[WitnessReport], node_count: usize) {
    let confirmations =
        |block: u64| reports.iter().filter(move |report| report.agrees && report.block >= block);
    state.disagreements.retain(|disagreement| {
        let now_agrees = confirmations(disagreement.block).any(|it| it.node == disagreement.node);
        node_count > 1 && disagreement.node <= node_count && !now_agrees
    });
    for &WitnessReport { node, block, .. } in reports.iter().filter(|it| !it.agrees) {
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
    let confirmed = confirmations(0).map(|report| report.block);
    state.witnessed =
        state.witnessed.max(confirmed.filter(|block| confirmations(*block).count() >= 2).max());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reports_of(reports: &[(usize, u64, bool)]) -> Vec<WitnessReport> {
        reports.iter().map(|&(node, block, agrees)| WitnessReport { node, block, agrees }).collect()
    }

    #[test]
    fn a_disagreement_survives_no_answer_and_agreement_on_an_older_block() {
        let mut state = SyncState::default();
        record(&mut state, &reports_of(&[(1, 50, true), (2, 50, false)]), 2);
        record(&mut state, &reports_of(&[(1, 60, true)]), 2);
        record(&mut state, &reports_of(&[(1, 70, true), (2, 32, true)]), 2);
        assert_eq!((state.is_disputed(), state.witnessed), (true, Some(32)));
        record(&mut state, &reports_of(&[(1, 80, true), (2, 79, true)]), 2);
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
    fn a_majority_ends_the_dispute_and_not_the_disagreement() {
        let mut state = SyncState::default();
        record(&mut state, &reports_of(&[(1, 50, true), (3, 50, false)]), 3);
        assert!(state.is_disputed());
        record(&mut state, &reports_of(&[(1, 51, true), (2, 51, true), (3, 51, false)]), 3);
        assert_eq!(state.disagreements, [Disagreement { node: 3, block: 50, outvoted: true }]);
        record(&mut state, &[], 2);
        assert_eq!(state.disagreements, []);
    }
}
