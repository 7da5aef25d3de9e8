//! What the resolver says of itself: to operators, and to wallets that check an endpoint.

use std::time::Duration;

use super::freshness::{Freshness, IndexStatus};
use super::view::IndexState;
use super::{Result, Unavailable, View};
use crate::node::NodeStatus;
use crate::store::{Origin, SyncState};

/// What development chains commonly call themselves.
const SANDBOX_CHAIN_ID: u64 = 1337;

/// A node that hangs must not make a health check time out.
const NODE_TIME: Duration = Duration::from_millis(1500);

#[derive(Debug)]
pub struct Health {
    pub freshness: Freshness,
    /// With the head that a node has now, if one answers.
    pub sync: Option<SyncState>,
    pub undecodable: u64,
    pub origin: Origin,
}

/// An index that trails the chain.
#[derive(Debug)]
pub struct Progress {
    pub indexed: u64,
    pub head: u64,
}

impl View {
    pub async fn health(&self) -> Result<Health> {
        let undecodable = async { Ok(self.store().undecodable_count().await?) };
        let ((index, _), undecodable) = tokio::try_join!(self.index_beside_nodes(), undecodable)?;
        Ok(Health {
            freshness: index.freshness,
            sync: index.condition.sync.clone(),
            undecodable,
            origin: index.condition.origin,
        })
    }

    /// For `eth_syncing`. An index that has all there is of a stopped chain is not syncing.
    pub async fn progress(&self) -> Result<Option<Progress>> {
        let (index, nodes_head) = self.index_beside_nodes().await?;
        let state = index.condition.sync.as_ref();
        let indexed = index.condition.indexed_block();
        let head = state.map(|state| state.head).max(nodes_head).unwrap_or(0);
        let is_syncing = match index.freshness.status {
            IndexStatus::Empty | IndexStatus::Syncing => true,
            IndexStatus::Stale => head > indexed,
            IndexStatus::Current => false,
        };
        Ok(is_syncing.then_some(Progress { indexed, head }))
    }

    pub async fn chain_id(&self) -> Result<u64> {
        let condition = self.index_state().await?.condition;
        match (&condition.sync, &self.resolver.live) {
            _ if condition.origin == Origin::Sandbox => Ok(SANDBOX_CHAIN_ID),
            (Some(state), _) => Ok(state.chain_id),
            (None, Some(live)) => {
                let statuses = live.statuses(None).await;
                Ok(statuses.first().ok_or(Unavailable::NodeFailed)?.chain.id)
            }
            (None, None) => Err(Unavailable::NoChain.into()),
        }
    }

    /// Reads the store afresh, and gives the nodes' head too.
    async fn index_beside_nodes(&self) -> Result<(IndexState, Option<u64>)> {
        let (gate, mut head) = (&self.resolver.gate, None);
        if let Some(live) = &self.resolver.live {
            let condition = gate.condition(self.store()).await?;
            let survey = tokio::time::timeout(NODE_TIME, live.statuses(condition.sync.as_ref()));
            head = survey.await.ok().and_then(|statuses| NodeStatus::highest_block(&statuses));
            head.inspect(|head| gate.note_head(*head));
        }
        Ok((self.judge(gate.refresh(self.store()).await?), head))
    }
}
