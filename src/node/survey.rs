//! Asks all nodes for their status, and ranks them.

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::time::{Instant, timeout_at};

use super::transport::Endpoint;
use super::{CallPolicy, Node, NodeStatus, NodeUrls, Result};

/// How long to wait for the other nodes after any node's answer, and after a suitable node's.
const WAIT_AFTER_ANY: Duration = Duration::from_secs(4);
const WAIT_AFTER_SUITABLE: Duration = Duration::from_millis(300);

/// One or more nodes, in the operator's order of preference.
#[derive(Debug, Clone)]
pub struct Nodes(Arc<[Node]>);

impl Nodes {
    /// `None` for an empty list. Makes no request.
    pub fn new(NodeUrls(urls): NodeUrls, policy: CallPolicy) -> Option<Self> {
        let node = |(number, url)| Node::new(Arc::new(Endpoint::new(url)), number, policy);
        if urls.is_empty() { None } else { Some(Self((1..).zip(urls).map(node).collect())) }
    }

    /// The same nodes under another policy. The rate and batch limits stay shared.
    pub fn with_policy(&self, policy: CallPolicy) -> Self {
        let node = |node: &Node| Node::new(node.endpoint.clone(), node.number, policy);
        Self(self.0.iter().map(node).collect())
    }

    pub fn all(&self) -> &[Node] {
        &self.0
    }

    /// The time until the first of the nodes' rate-limit pauses ends.
    pub fn pause_left(&self) -> Duration {
        self.0.iter().map(|node| node.endpoint.pause_left()).min().unwrap_or_default()
    }

    /// Returns the nodes that answer, best first, or the first node's error if none does. Slow
    /// nodes get only a short wait once a suitable node with no recent failure has answered.
    pub async fn survey(
        &self,
        is_suitable: impl Fn(&NodeStatus) -> bool,
    ) -> Result<Vec<NodeStatus>> {
        let mut pending: FuturesUnordered<_> = self.0.iter().map(numbered_status).collect();
        let (mut statuses, mut failures) = (Vec::new(), Vec::new());
        let mut deadline = Instant::now() + Duration::from_secs(3600);
        while let Ok(Some((number, outcome))) = timeout_at(deadline, pending.next()).await {
            match outcome {
                Ok(status) => {
                    let is_good = is_suitable(&status) && status.node.recent_failure().is_none();
                    let wait = if is_good { WAIT_AFTER_SUITABLE } else { WAIT_AFTER_ANY };
                    deadline = deadline.min(Instant::now() + wait);
                    statuses.push(status);
                }
                Err(error) => failures.push((number, error)),
            }
        }
        // Prefer no recent failure, then not syncing, then the highest head, then the list's order.
        statuses.sort_by_cached_key(|status| {
            let NodeStatus { node, head, .. } = status;
            (node.recent_failure(), status.is_syncing(), Reverse(head.number), node.number())
        });
        match failures.into_iter().min_by_key(|(number, _)| *number) {
            Some((_, error)) if statuses.is_empty() => Err(error),
            _ => Ok(statuses),
        }
    }
}

async fn numbered_status(node: &Node) -> (usize, Result<NodeStatus>) {
    let status = node.status().await;
    if let Err(error) = &status
        && node.recent_failure().is_none()
    {
        tracing::warn!(node = node.number(), %error, "a node does not answer");
        node.note_failure();
    }
    (node.number(), status)
}
