//! Which of several nodes is worth asking.

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::time::{Instant, timeout_at};

use super::transport::Endpoint;
use super::{CallPolicy, Node, NodeStatus, NodeUrls, Result};

/// How long the other nodes are waited for after one has answered, and after one that will do.
const WAIT_AFTER_ANY: Duration = Duration::from_secs(4);
const WAIT_AFTER_GOOD: Duration = Duration::from_millis(300);

/// At least one, in the operator's order of preference.
#[derive(Debug, Clone)]
pub struct Nodes(Arc<[Node]>);

impl Nodes {
    /// `None` for an empty list. Makes no request.
    pub fn new(NodeUrls(urls): NodeUrls, policy: CallPolicy) -> Option<Self> {
        let node = |(number, url)| Node::new(Arc::new(Endpoint::new(url)), number, policy);
        Some(Self((1..).zip(urls).map(node).collect())).filter(|nodes| !nodes.0.is_empty())
    }

    /// The same nodes for another kind of work. Both keep within one set of limits.
    pub fn with_policy(&self, policy: CallPolicy) -> Self {
        let node = |node: &Node| Node::new(node.endpoint.clone(), node.number, policy);
        Self(self.0.iter().map(node).collect())
    }

    pub fn all(&self) -> &[Node] {
        &self.0
    }

    /// How long it will be until a rate limit lets any of them be asked.
    pub fn pause_left(&self) -> Duration {
        self.0.iter().map(|node| node.endpoint.pause_left()).min().unwrap_or_default()
    }

    /// The nodes that answer, best first, or the error of the first if none does. A node that
    /// hangs costs little once another has answered that `will_do` and has not just failed.
    pub async fn survey(&self, will_do: impl Fn(&NodeStatus) -> bool) -> Result<Vec<NodeStatus>> {
        let mut pending: FuturesUnordered<_> = self.0.iter().map(numbered_status).collect();
        let (mut statuses, mut failures) = (Vec::new(), Vec::new());
        let mut deadline = Instant::now() + Duration::from_secs(3600);
        while let Ok(Some((number, outcome))) = timeout_at(deadline, pending.next()).await {
            match outcome {
                Ok(status) => {
                    let is_good = will_do(&status) && status.node.recent_failure().is_none();
                    let wait = if is_good { WAIT_AFTER_GOOD } else { WAIT_AFTER_ANY };
                    deadline = deadline.min(Instant::now() + wait);
                    statuses.push(status);
                }
                Err(error) => failures.push((number, error)),
            }
        }
        rank(&mut statuses);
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

/// One that works before one that has just failed, then the furthest, then the first given.
fn rank(statuses: &mut [NodeStatus]) {
    statuses.sort_by_cached_key(|status| {
        let NodeStatus { node, head, .. } = status;
        (node.recent_failure(), status.is_syncing(), Reverse(head.number), node.number())
    });
}
