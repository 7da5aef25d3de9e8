//! Asks every node how far it is, and for the hash of our newest block that is settled there.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::timeout;

use super::compare::Finding;
use crate::did::Time;
use crate::node::{Node, NodeStatus, Nodes};
use crate::store::{Checkpoint, NodeStanding, SETTLED_DEPTH, SyncState};

pub(super) const TIMEOUT: Duration = Duration::from_secs(5);
const CLOCK_LEEWAY_SECONDS: u64 = 120;

pub(super) struct Report {
    pub status: NodeStatus,
    /// The newest block that is settled on this node, and on the index's chain.
    pub settled: Option<u64>,
    /// Agreement is only a reason to compare, since a hash does not vouch for what was skipped.
    pub finding: Option<Finding>,
}

impl Report {
    pub fn node(&self) -> &Node {
        &self.status.node
    }
}

/// Leaves out a node that does not answer or is on another chain. The index is read from `source`.
pub(super) async fn ask_all(
    nodes: &Nodes,
    source: &Node,
    state: &SyncState,
    now: Time,
) -> Vec<Report> {
    let ask = async |node: &Node| {
        let status = node.status().await.ok();
        let status = status.filter(|it| it.standing(Some(state)) != NodeStanding::OtherChain)?;
        let settled = state.head.min(status.head.number.0).checked_sub(SETTLED_DEPTH);
        let finding = match settled.min(state.checkpoint().map(|indexed| indexed.number)) {
            Some(block) => compare_at(block, &status, source, &state.trail, now).await,
            None => None,
        };
        Some(Report { status, settled, finding })
    };
    let reports = join_all(nodes.all().iter().map(|node| timeout(TIMEOUT, ask(node)))).await;
    reports.into_iter().flatten().flatten().collect()
}

async fn compare_at(
    settled: u64,
    NodeStatus { node, head, .. }: &NodeStatus,
    source: &Node,
    trail: &[Checkpoint],
    now: Time,
) -> Option<Finding> {
    let kept = trail.iter().rfind(|checkpoint| checkpoint.number <= settled);
    // The trail keeps few old hashes, so it can miss a fork when `source` is far ahead of `node`.
    if kept.is_none_or(|kept| kept.number < settled) {
        // A source that hangs must not cost `node` its report.
        let (theirs, ours) =
            tokio::join!(node.block(settled), timeout(TIMEOUT / 2, source.block(settled)));
        let differ =
            matches!((theirs, ours), (Ok(theirs), Ok(Ok(ours))) if theirs.hash != ours.hash);
        if differ || has_impossible_times(trail, head.number.0, head.time(), now) {
            return Some(Finding::Differs(settled));
        }
    }
    let (ours, theirs) = (kept?, node.block(kept?.number).await.ok()?);
    Some(if theirs.hash == ours.hash {
        Finding::Agrees(settled)
    } else {
        Finding::Differs(ours.number)
    })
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

#[cfg(test)]
mod tests {
    use super::*;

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
}
