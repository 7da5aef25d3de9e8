//! Which node to read from in this round.

use super::{Indexer, witness};
use crate::ingest::{IngestError, Result, same_chain};
use crate::node::{NodeError, NodeStatus};
use crate::store::SyncState;

/// A node whose head is this recent is not worth waiting for others.
const RECENT_SECONDS: u64 = 60;

pub(super) struct Choice {
    pub source: NodeStatus,
    /// The newest block that any node knows of.
    pub highest_block: u64,
    pub is_recent: bool,
    /// One node's genesis is enough to show it, whatever the others leave out.
    pub has_checkable_blocks: bool,
}

impl Indexer {
    /// `state` is the store's, once it has a chain.
    pub(super) async fn choose(
        &self,
        state: Option<&SyncState>,
        is_under_way: bool,
    ) -> Result<Choice> {
        let ours = state.map(SyncState::chain);
        let is_recent = |status: &NodeStatus| {
            self.clock.now().seconds_since(status.head.time()) < RECENT_SECONDS
        };
        let is_ours =
            |status: &NodeStatus| ours.is_some_and(|ours| !ours.differs_from(status.chain));
        // The nodes that have our chain, unless most have another.
        let is_credible = |status: &NodeStatus| {
            state.is_none_or(|state| {
                let disagreements =
                    state.disagreements.iter().any(|it| it.node == status.node.number());
                disagreements == witness::is_outvoted(state, &self.nodes)
            })
        };
        let will_do = |status: &NodeStatus| {
            is_ours(status) && is_credible(status) && !status.is_syncing() && is_recent(status)
        };
        let mut statuses = self.nodes.survey(will_do).await?;
        // One provider's mistake must not stop a follower that has others, or has had.
        if self.follows && (is_under_way || statuses.iter().any(is_ours)) {
            for stray in statuses.extract_if(.., |status| !is_ours(status)) {
                tracing::error!(
                    node = stray.node.number(),
                    "passing over a node on {}",
                    stray.chain
                );
            }
        }
        for status in &statuses {
            ours.map_or(Ok(()), |ours| same_chain(ours, status.chain))?;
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
            source.ok_or_else(|| NodeError::Failed("none of the store's chain answered".into()))?;
        Ok(Choice { is_recent: is_recent(&source), source, highest_block, has_checkable_blocks })
    }
}
