//! What the resolver says of itself: to operators, and to wallets that check an endpoint.

use std::time::{Duration, Instant};

use super::freshness::{Freshness, IndexStatus};
use super::{Needs, RequestContext, Resolver, Result, Unavailable, View};
use crate::node::NodeStatus;
use crate::store::{Origin, StoreStatus};

/// The id that development chains commonly use.
const SANDBOX_CHAIN_ID: u64 = 1337;
/// A node that hangs must not make a health check time out.
const NODE_TIMEOUT: Duration = Duration::from_millis(1500);
/// Anyone may ask whether the server is ready, and must not keep its disk busy by that.
const TRIAL_LASTS: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub struct Health {
    pub freshness: Freshness,
    /// The head of its sync is the one that a node has now, if a node answers.
    pub status: StoreStatus,
    node_head: Option<u64>,
}

/// How far an index that trails the chain has come.
#[derive(Debug)]
pub struct Progress {
    pub indexed: u64,
    pub head: u64,
}

impl Health {
    /// Asks the nodes first, so that the store's status is then judged against their head.
    pub async fn check(request: &RequestContext) -> Result<Self> {
        let Resolver { monitor, nodes, policy, clock, .. } = &*request.resolver;
        let mut node_head = None;
        if let Some(nodes) = nodes {
            let view = View::open(request, Needs::default()).await?;
            let survey = tokio::time::timeout(NODE_TIMEOUT, nodes.pool.statuses(view.sync()));
            node_head = survey.await.ok().and_then(|all| NodeStatus::highest_block(&all));
        }
        if let Some(head) = node_head {
            monitor.note_node_head(head);
        }
        let status = monitor.read().await?.status.clone();
        Ok(Self { freshness: policy.freshness(&status, clock.now()), status, node_head })
    }

    /// For `eth_syncing`. An index that holds all of a stopped chain is not syncing.
    pub fn progress(&self) -> Option<Progress> {
        let indexed = self.status.indexed_block();
        let head = self.status.sync.as_ref().map(|sync| sync.head).max(self.node_head).unwrap_or(0);
        let is_syncing = match self.freshness.status {
            IndexStatus::Empty | IndexStatus::Syncing => true,
            IndexStatus::Stale => head > indexed,
            IndexStatus::Current => false,
        };
        is_syncing.then_some(Progress { indexed, head })
    }
}

pub async fn undecodable_count(request: &RequestContext) -> Result<u64> {
    Ok(request.resolver.store.undecodable_count().await?)
}

/// A full disk fails every login, while all reads go on working.
pub async fn try_login_write(request: &RequestContext) -> Result<()> {
    let Resolver { settings, store, last_good_trial, .. } = &*request.resolver;
    if settings.has_local_logins
        && last_good_trial.lock().is_none_or(|it| it.elapsed() > TRIAL_LASTS)
    {
        store.try_login_write().await?;
        *last_good_trial.lock() = Some(Instant::now());
    }
    Ok(())
}

pub async fn chain_id(view: &View) -> Result<u64> {
    match (view.sync(), &view.resolver().nodes) {
        _ if view.status().origin == Origin::Sandbox => Ok(SANDBOX_CHAIN_ID),
        (Some(sync), _) => Ok(sync.chain_id),
        (None, Some(nodes)) => {
            let statuses = nodes.pool.statuses(None).await;
            Ok(statuses.first().ok_or(Unavailable::NodeFailed)?.chain.id)
        }
        (None, None) => Err(Unavailable::NoChain.into()),
    }
}
