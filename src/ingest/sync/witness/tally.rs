//! Keeps the record of how far each node has confirmed the index, and of which disagree. No I/O.

use crate::ingest::IngestError;
use crate::node::{Node, NodeStatus, Nodes};
use crate::store::{Disagreement, NodeStanding, SETTLED_DEPTH, SyncState};

pub(super) struct Tally<'a> {
    state: &'a mut SyncState,
    nodes: &'a [Node],
}

impl<'a> Tally<'a> {
    pub fn new(state: &'a mut SyncState, nodes: &'a Nodes) -> Self {
        Self { state, nodes: nodes.all() }
    }

    pub fn disputed_by(&self, node: &Node) -> Option<u64> {
        let disagreement = self.state.disagreements.iter().find(|it| it.node == node.number());
        disagreement.map(|disagreement| disagreement.block)
    }

    /// The block after which the node has to go on. What two have confirmed needs no third.
    pub fn confirmed_by(&self, node: &Node) -> Option<u64> {
        let (own, witnessed) =
            (self.state.confirmed.get(&node.id()).copied(), self.state.witnessed);
        match self.disputed_by(node) {
            Some(block) => own.or(witnessed.min(block.checked_sub(1))),
            None => own.max(witnessed),
        }
    }

    pub fn confirm(&mut self, node: &Node, block: u64) {
        let confirmed = self.state.confirmed.entry(node.id()).or_default();
        *confirmed = block.max(*confirmed);
        self.count();
    }

    pub fn dissent(&mut self, node: &Node, block: u64) {
        match self.confirmed_by(node).min(block.checked_sub(1)) {
            Some(confirmed) => self.state.confirmed.insert(node.id(), confirmed),
            None => self.state.confirmed.remove(&node.id()),
        };
        let (node, disagreements) = (node.number(), &mut self.state.disagreements);
        tracing::error!(
            node,
            block,
            "the nodes disagree: this one has another block than the index"
        );
        if !disagreements.iter().any(|disagreement| disagreement.node == node) {
            disagreements.push(Disagreement { node, block, outvoted: false });
        }
        self.count();
    }

    /// A disagreement ends when its node has all that the index has, through that block or a later.
    pub fn acquit(&mut self, node: &Node, block: u64) {
        self.state.disagreements.retain(|it| it.node != node.number() || it.block > block);
        self.confirm(node, block);
    }

    fn count(&mut self) {
        let ids = Vec::from_iter(self.nodes.iter().map(Node::id));
        self.state.confirmed.retain(|id, _| ids.contains(id));
        let agreeing =
            self.nodes.iter().zip(&ids).filter(|(node, _)| self.disputed_by(node).is_none());
        let mut blocks =
            Vec::from_iter(agreeing.filter_map(|(_, id)| self.state.confirmed.get(id).copied()));
        blocks.sort_unstable_by(|a, b| b.cmp(a));
        let settled = self.state.head.checked_sub(SETTLED_DEPTH);
        self.state.witnessed = self.state.witnessed.max(blocks.get(1).copied().min(settled));
        let by_majority = blocks.get(self.nodes.len() / 2).copied();
        for disagreement in &mut self.state.disagreements {
            disagreement.outvoted |= by_majority >= Some(disagreement.block);
        }
    }
}

/// Whether most of the nodes have another chain than ours.
pub fn is_outvoted(state: &SyncState, nodes: &Nodes) -> bool {
    2 * state.disagreements.len() > nodes.all().len()
}

pub fn is_dissenter(state: &SyncState, status: &NodeStatus) -> bool {
    status.standing(Some(state)) != NodeStanding::Agrees
}

/// The error for an index that is disputed.
pub fn dispute(state: &SyncState) -> IngestError {
    let first = state.disagreements.first().map(|it| (it.node, it.block));
    let (node, block) = first.unwrap_or_default();
    IngestError::Disagreement { node, block }
}

/// The block from which the index must be read again from `source`: because most nodes disagree
/// with it, or because a dispute has ended with a shorter list of nodes, in which either side may
/// be the one that stayed. Drops the disagreements of nodes that the list no longer has.
pub fn first_in_doubt(state: &mut SyncState, nodes: &Nodes, source: &NodeStatus) -> Option<u64> {
    let count = nodes.all().len();
    let ended = state.disagreements.extract_if(.., |it| count == 1 || it.node > count);
    let has_dispute_ended = ended.filter(|disagreement| !disagreement.outvoted).count() > 0;
    let is_overruled = is_outvoted(state, nodes) && is_dissenter(state, source);
    let tally = Tally::new(state, nodes);
    let confirmed = nodes.all().iter().map(|node| (node, tally.confirmed_by(node)));
    let sound_through = if is_overruled {
        confirmed.filter(|(node, _)| tally.disputed_by(node).is_some()).map(|it| it.1).min()?
    } else {
        confirmed.map(|it| it.1).max().filter(|_| has_dispute_ended)?
    };
    Some(sound_through.map_or(0, |block| block + 1))
}

pub(super) fn forget_undone_blocks(state: &mut SyncState) {
    let indexed = state.checkpoint().map(|checkpoint| checkpoint.number);
    state.disagreements.retain(|disagreement| Some(disagreement.block) <= indexed);
    state.witnessed = state.witnessed.min(indexed);
    state
        .confirmed
        .retain(|_, block| indexed.map(|indexed| *block = indexed.min(*block)).is_some());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::CallPolicy;

    fn nodes(count: usize) -> Nodes {
        let urls = Vec::from_iter((0..count).map(|number| format!("http://127.0.0.1/{number}")));
        Nodes::new(urls.join(",").parse().unwrap(), CallPolicy::INDEXING).unwrap()
    }

    #[test]
    fn a_disagreement_holds_the_witnessed_block_until_its_node_has_all_through_it() {
        let (mut state, nodes) = (SyncState { head: 90, ..SyncState::default() }, nodes(2));
        let (mut tally, [first, second]) =
            (Tally::new(&mut state, &nodes), [0, 1].map(|at| &nodes.all()[at]));
        tally.confirm(first, 90);
        tally.confirm(second, 32);
        tally.dissent(second, 50);
        tally.acquit(second, 49);
        tally.confirm(second, 60);
        assert_eq!((tally.state.is_disputed(), tally.state.witnessed), (true, Some(32)));
        tally.acquit(second, 89);
        assert_eq!((&state.disagreements[..], state.witnessed), (&[][..], Some(85)));
    }

    #[test]
    fn a_majority_ends_the_dispute_and_not_the_disagreement() {
        let (mut state, nodes) = (SyncState { head: 90, ..SyncState::default() }, nodes(3));
        let mut tally = Tally::new(&mut state, &nodes);
        tally.confirm(&nodes.all()[0], 60);
        tally.confirm(&nodes.all()[1], 49);
        tally.dissent(&nodes.all()[2], 50);
        assert!(tally.state.is_disputed());
        tally.confirm(&nodes.all()[1], 50);
        assert_eq!(state.disagreements, [Disagreement { node: 3, block: 50, outvoted: true }]);
    }
}
