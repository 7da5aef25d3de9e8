//! Selects the node to read from in a round of the sync.

use super::{Indexer, witness};
use crate::ingest::{IngestError, Result, same_chain};
use crate::node::{NodeError, NodeStatus};
use crate::store::NodeStanding::{Agrees, OtherChain};
use crate::store::SyncState;

/// Once a node with a head this recent has answered, the others are waited for only briefly.
const RECENT_SECONDS: u64 = 60;

pub(super) struct NodeSelection {
    pub source: NodeStatus,
    /// The newest block that any node knows of.
    pub highest_block: u64,
    pub is_recent: bool,
    /// True if any node's genesis header verifies, even if other nodes omit header fields.
    pub has_checkable_blocks: bool,
}

impl Indexer {
    /// `state` is `None` until the store has a chain.
    pub(super) async fn select_node(
        &self,
        state: Option<&SyncState>,
        is_under_way: bool,
    ) -> Result<NodeSelection> {
        let is_recent = |status: &NodeStatus| {
            self.clock.now().seconds_since(status.head.time()) < RECENT_SECONDS
        };
        let is_ours = |status: &NodeStatus| state.is_some() && status.standing(state) != OtherChain;
        // Credible nodes agree with the index or, when most nodes disagree, belong to that majority.
        let is_outvoted = state.is_some_and(|state| witness::is_outvoted(state, &self.nodes));
        let is_credible = |status: &NodeStatus| (status.standing(state) == Agrees) != is_outvoted;
        let is_suitable = |status: &NodeStatus| {
            is_ours(status) && is_credible(status) && !status.is_syncing() && is_recent(status)
        };
        let mut statuses = self.nodes.survey(is_suitable).await?;
        // One provider on the wrong chain must not stop a follower that has, or had, a node on
        // ours.
        if self.follows && (is_under_way || statuses.iter().any(is_ours)) {
            for stray in statuses.extract_if(.., |status| !is_ours(status)) {
                let (node, chain) = (stray.node.number(), stray.chain);
                tracing::error!(node, "passing over a node on {}", chain);
            }
        }
        if let Some(ours) = state.map(SyncState::chain) {
            statuses.iter().try_for_each(|status| same_chain(ours, status.chain))?;
        }
        if let Some([a, b]) = statuses.array_windows().find(|[a, b]| a.chain != b.chain) {
            let [a, b] = [a, b].map(|status| (status.node.number(), status.chain));
            return Err(IngestError::MixedChains(Box::new([a, b])));
        }
        let has_checkable_blocks = statuses.iter().any(|status| status.has_checkable_blocks);
        if statuses.iter().any(is_credible) {
            statuses.retain(is_credible);
        }
        let highest_block = NodeStatus::highest_block(&statuses).unwrap_or_default();
        let source = statuses.into_iter().next();
        let source =
            source.ok_or_else(|| NodeError::failed("none of the store's chain answered"))?;
        let is_recent = is_recent(&source);
        Ok(NodeSelection { source, highest_block, is_recent, has_checkable_blocks })
    }
}
