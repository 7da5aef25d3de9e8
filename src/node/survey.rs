//! Which of several nodes is worth asking.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::time::{Instant, timeout_at};

use super::{Block, Manner, Node, NodeError, NodeUrls, Result};
use crate::did::Chain;

/// How long a node that failed stands behind the others.
const DISGRACE: Duration = Duration::from_secs(10);
/// How long the other nodes are waited for after one has answered, and after one that will do.
const WAIT_AFTER_ANY: Duration = Duration::from_secs(4);
const WAIT_AFTER_GOOD: Duration = Duration::from_millis(300);

/// At least one, in the operator's order of preference.
#[derive(Debug, Clone)]
pub struct Nodes(Arc<[Node]>);

/// Where a node stood when it was asked.
#[derive(Debug, Clone)]
pub struct Sighting {
    pub node: Node,
    pub chain: Chain,
    pub head: Block,
    syncing_to: Option<u64>,
}

#[derive(Debug, Default)]
pub(super) struct Reputation {
    failed_at: Option<Instant>,
    chain: Option<(Chain, Instant)>,
}

impl Nodes {
    /// `None` for an empty list. Makes no request.
    pub fn new(NodeUrls(urls): NodeUrls, manner: Manner) -> Option<Self> {
        let nodes = (1..).zip(urls).map(|(number, url)| Node::new(url, number, manner));
        Some(Self(nodes.collect())).filter(|nodes| !nodes.0.is_empty())
    }

    /// The nodes that answer, best first, or the error of the first if none does. A node that
    /// hangs costs little once another has answered that `will_do`.
    pub async fn survey(&self, will_do: impl Fn(&Sighting) -> bool) -> Result<Vec<Sighting>> {
        let mut pending: FuturesUnordered<_> = self.0.iter().map(Node::numbered_sighting).collect();
        let (mut sightings, mut failures) = (Vec::new(), Vec::new());
        let mut deadline = Instant::now() + Duration::from_secs(3600);
        while let Ok(Some((number, outcome))) = timeout_at(deadline, pending.next()).await {
            match outcome {
                Ok(sighting) => {
                    let wait = if will_do(&sighting) { WAIT_AFTER_GOOD } else { WAIT_AFTER_ANY };
                    deadline = deadline.min(Instant::now() + wait);
                    sightings.push(sighting);
                }
                Err(error) => failures.push((number, error)),
            }
        }
        rank(&mut sightings);
        match failures.into_iter().min_by_key(|(number, _)| *number) {
            Some((_, error)) if sightings.is_empty() => Err(error),
            _ => Ok(sightings),
        }
    }
}

/// One that works before one that has just failed, then the furthest, then the first given.
fn rank(sightings: &mut [Sighting]) {
    sightings.sort_by_cached_key(|sighting| {
        let Sighting { node, head, .. } = sighting;
        (
            node.recent_failure(),
            sighting.is_syncing(),
            std::cmp::Reverse(head.number),
            node.number(),
        )
    });
}

impl Sighting {
    pub fn is_syncing(&self) -> bool {
        self.syncing_to.is_some()
    }

    /// The network's newest block. What a syncing node has heard counts only if none knows better.
    pub fn highest_block(sightings: &[Self]) -> Option<u64> {
        let settled = sightings.iter().filter(|sighting| !sighting.is_syncing());
        let heard_of =
            |sighting: &Self| sighting.syncing_to.filter(|_| settled.clone().count() == 0);
        let heights = |sighting: &Self| sighting.head.number.0.max(heard_of(sighting).unwrap_or(0));
        sightings.iter().map(heights).max()
    }
}

impl Node {
    /// Puts it behind the others for a while.
    pub fn note_failure(&self) {
        *self.0.reputation.lock() = Reputation { failed_at: Some(Instant::now()), chain: None };
    }

    fn recent_failure(&self) -> Option<Instant> {
        self.0.reputation.lock().failed_at.filter(|failed_at| failed_at.elapsed() < DISGRACE)
    }

    async fn numbered_sighting(&self) -> (usize, Result<Sighting, NodeError>) {
        let answers = tokio::try_join!(self.remembered_chain(), self.head(), self.syncing_to());
        if let Err(error) = &answers
            && self.recent_failure().is_none()
        {
            tracing::warn!(node = self.number(), %error, "a node does not answer");
            self.note_failure();
        }
        let sighting =
            |(chain, head, syncing_to)| Sighting { node: self.clone(), chain, head, syncing_to };
        (self.number(), answers.map(sighting))
    }

    async fn remembered_chain(&self) -> Result<Chain> {
        let remembered = self.0.reputation.lock().chain;
        if let Some((chain, seen_at)) = remembered
            && seen_at.elapsed() < self.0.manner.chain_memory
        {
            return Ok(chain);
        }
        let chain = self.chain().await?;
        self.0.reputation.lock().chain = Some((chain, Instant::now()));
        Ok(chain)
    }
}
