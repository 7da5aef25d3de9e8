//! Which node is asked, and whose answer is fresh enough to give.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use parking_lot::Mutex;

use super::high_water::HighWaterMark;
use super::throttle::Throttle;
use super::{ANSWER_LIFETIME, NoAnswer, NodeAnswer, Outcome, Shared};
use crate::node::{Node, NodeError, NodeStatus, Nodes, WithStatus};
use crate::resolver::freshness::FreshnessPolicy;
use crate::store::NodeStanding::Outvoted;
use crate::store::SyncState;
use crate::util::clock::Clock;

pub(in crate::resolver) struct NodePool {
    pub high_water: HighWaterMark,
    nodes: Nodes,
    clock: Clock,
    policy: FreshnessPolicy,
    /// The status of the only node, while its last answer was fresh. Knowing it saves a survey.
    only_node: Mutex<Option<NodeStatus>>,
    throttle: Throttle,
    surveys: Shared<SurveyReason, Result<Arc<[NodeStatus]>, NodeError>>,
}

/// A survey after a failure must not reuse the one that chose the failing node.
#[derive(Clone, PartialEq, Eq, Hash)]
enum SurveyReason {
    BeforeACall,
    AfterAFailure,
}

impl NodePool {
    pub fn new(nodes: Nodes, clock: Clock, policy: FreshnessPolicy) -> Self {
        let high_water = HighWaterMark::new(clock.clone());
        let (surveys, (only_node, throttle)) = (Shared::new(&clock), Default::default());
        Self { high_water, nodes, clock, policy, only_node, throttle, surveys }
    }

    /// The nodes that answer and are on the store's chain, best first.
    pub async fn statuses(&self, sync: Option<&SyncState>) -> Arc<[NodeStatus]> {
        self.survey(SurveyReason::BeforeACall, sync).await.unwrap_or_default()
    }

    /// The number of the freshest node's head.
    pub async fn head(&self, sync: Option<&SyncState>) -> Outcome<u64> {
        let fresh =
            self.fresh_nodes(SurveyReason::BeforeACall, sync, self.high_water.get()).await?;
        let best = fresh.first().ok_or(NoAnswer::NoFreshNode)?;
        Ok(NodeAnswer { value: best.head.number.0, age: self.age(best), block: best.head.number.0 })
    }

    /// Runs `call` on a node of the store's chain, fresh or not. That will do for past blocks.
    pub async fn ask_any<T, F>(
        &self,
        sync: Option<&SyncState>,
        call: impl Fn(Node) -> F,
    ) -> Result<T, NoAnswer>
    where
        F: Future<Output = Result<T, NodeError>>,
    {
        let statuses = self.statuses(sync).await;
        let call = |status: &NodeStatus| {
            let answer = call(status.node.clone());
            async { answer.await.map(Some) }
        };
        ask_in_turn(statuses.iter().collect(), &self.throttle, call).await
    }

    /// Runs `call` on the fresh nodes in turn. An answer counts if the status that came with it
    /// is fresh too.
    pub async fn ask<T, F>(&self, sync: Option<&SyncState>, call: impl Fn(Node) -> F) -> Outcome<T>
    where
        F: Future<Output = Result<WithStatus<T>, NodeError>>,
    {
        let mark = self.high_water.get();
        let known = self.only_node.lock().clone();
        let candidates = match known.filter(|status| status.standing(sync) < Outvoted) {
            Some(status) => vec![status],
            None => self.fresh_nodes(SurveyReason::BeforeACall, sync, mark).await?,
        };
        if candidates.is_empty() {
            return Err(NoAnswer::NoFreshNode);
        }
        let failure = match self.ask_fresh(&candidates, sync, mark, &call).await {
            Err(NoAnswer::NoFreshNode) => None,
            Err(NoAnswer::Failed(error)) if !matches!(error, NodeError::TooLarge(_)) => Some(error),
            outcome => return outcome,
        };
        // What was known of the nodes may be from before they went down or fell behind.
        *self.only_node.lock() = None;
        if let Some(error @ NodeError::RateLimited { .. }) = failure {
            return Err(NoAnswer::Failed(error));
        }
        let mut fresh = self.fresh_nodes(SurveyReason::AfterAFailure, sync, mark).await?;
        if let Some(error) = failure
            && !fresh.is_empty()
        {
            // A node that has failed the call is not asked again.
            fresh.retain(|new| candidates.iter().all(|old| old.node.number() != new.node.number()));
            if fresh.is_empty() {
                return Err(NoAnswer::Failed(error));
            }
        }
        self.ask_fresh(&fresh, sync, mark, &call).await
    }

    /// As [`NodePool::ask`], for one of the `did_*` calls. While the nodes disagree, any one
    /// may be showing a transaction that the others hide. So each that is not outvoted must then
    /// answer, and their answers are joined.
    pub async fn ask_about_dids<T, F>(
        &self,
        sync: Option<&SyncState>,
        call: impl Fn(Node) -> F,
        join: fn(T, T) -> T,
    ) -> Outcome<T>
    where
        F: Future<Output = Result<WithStatus<T>, NodeError>>,
    {
        let first_sync = sync.filter(|state| !state.caught_up);
        let call =
            |node: Node| call(node.knowing(first_sync.and_then(|it| it.oldest_did.as_deref())));
        let Some(sync) = sync.filter(|state| state.is_disputed()) else {
            return self.ask(sync, call).await;
        };
        let _permit = self.throttle.admit().await.ok_or(NoAnswer::Busy)?;
        let nodes = self
            .nodes
            .all()
            .iter()
            .filter(|node| sync.standing(node.number(), sync.chain()) < Outvoted);
        let mut answers = try_join_all(nodes.cloned().map(call)).await.map_err(NoAnswer::Failed)?;
        answers.retain(|answer| answer.status.standing(Some(sync)) < Outvoted);
        let age = answers.iter().map(|answer| self.age(&answer.status)).min();
        match (answers.into_iter().map(|answer| answer.value).reduce(join), age) {
            // Heights on two chains cannot be compared, so the answer names no block.
            (Some(value), Some(age)) if self.policy.is_recent(age) => {
                Ok(NodeAnswer { value, age, block: 0 })
            }
            _ => Err(NoAnswer::NoFreshNode),
        }
    }

    async fn ask_fresh<T, F>(
        &self,
        candidates: &[NodeStatus],
        sync: Option<&SyncState>,
        mark: u64,
        call: impl Fn(Node) -> F,
    ) -> Outcome<T>
    where
        F: Future<Output = Result<WithStatus<T>, NodeError>>,
    {
        let call = |candidate: &NodeStatus| {
            let (chain, answered) = (candidate.chain, call(candidate.node.clone()));
            async move {
                let WithStatus { value, status, head_after } = answered.await?;
                if status.chain != chain || !self.is_fresh(&status, sync, mark) {
                    return Ok(None);
                }
                let age = self.age(&status);
                if self.nodes.all().len() == 1 {
                    *self.only_node.lock() = Some(status);
                }
                Ok(Some(NodeAnswer { value, age, block: head_after }))
            }
        };
        ask_in_turn(candidates.iter().collect(), &self.throttle, call).await
    }

    async fn fresh_nodes(
        &self,
        reason: SurveyReason,
        sync: Option<&SyncState>,
        mark: u64,
    ) -> Result<Vec<NodeStatus>, NoAnswer> {
        match self.survey(reason, sync).await {
            Ok(all) => Ok(all.iter().filter(|it| self.is_fresh(it, sync, mark)).cloned().collect()),
            // A node was fresh a moment ago, and a flood of requests must not force stale answers.
            Err(error @ NodeError::RateLimited { .. }) if mark > 0 => Err(NoAnswer::Failed(error)),
            Err(_) => Ok(Vec::new()),
        }
    }

    async fn survey(
        &self,
        reason: SurveyReason,
        sync: Option<&SyncState>,
    ) -> Result<Arc<[NodeStatus]>, NodeError> {
        let mark = self.high_water.get();
        let is_good_enough = |status: &NodeStatus| {
            sync.is_some() && status.standing(sync) < Outvoted && self.is_fresh(status, sync, mark)
        };
        let survey =
            async { Ok(keep_our_chain(self.nodes.survey(is_good_enough).await?, sync).await) };
        self.surveys.share((reason, mark), survey, survey_lifetime).await
    }

    pub fn age(&self, status: &NodeStatus) -> u64 {
        self.clock.now().seconds_since(status.head.time())
    }

    fn is_fresh(&self, status: &NodeStatus, sync: Option<&SyncState>, mark: u64) -> bool {
        !status.is_syncing()
            && status.head.number.0 >= mark.max(sync.map_or(0, SyncState::indexed_block))
            && self.policy.is_recent(self.age(status))
    }
}

/// Tries the candidates until one answers. `call` gives `None` to skip a node.
pub(super) async fn ask_in_turn<T, F>(
    candidates: Vec<&NodeStatus>,
    throttle: &Throttle,
    call: impl Fn(&NodeStatus) -> F,
) -> Result<T, NoAnswer>
where
    F: Future<Output = Result<Option<T>, NodeError>>,
{
    let mut no_answer = NoAnswer::NoFreshNode;
    for candidate in candidates {
        let _permit = throttle.admit().await.ok_or(NoAnswer::Busy)?;
        match call(candidate).await {
            Ok(Some(answer)) => return Ok(answer),
            Ok(None) => {}
            Err(error @ NodeError::TooLarge(_)) => return Err(NoAnswer::Failed(error)),
            Err(error) if error.is_refusal() => {
                tracing::debug!(node = candidate.node.number(), %error, "a node refuses a call");
                if no_answer == NoAnswer::NoFreshNode {
                    no_answer = NoAnswer::Refused;
                }
            }
            Err(error) => {
                tracing::warn!(node = candidate.node.number(), %error, "a node failed a call");
                candidate.node.note_failure();
                no_answer = NoAnswer::Failed(error);
            }
        }
    }
    Err(no_answer)
}

/// A survey that waited for a node that hangs is kept longer, so that few requests wait again.
fn survey_lifetime<T>(outcome: &Result<T, NodeError>, took: Duration) -> Duration {
    match outcome {
        // The transport already pauses for a rate limit, and that pause ends sooner.
        Err(NodeError::RateLimited { .. }) => Duration::ZERO,
        _ => ANSWER_LIFETIME + 4 * took,
    }
}

async fn keep_our_chain(statuses: Vec<NodeStatus>, sync: Option<&SyncState>) -> Arc<[NodeStatus]> {
    // While the store has no chain, nothing says which of two different chains is meant.
    if sync.is_none() && statuses.array_windows().any(|[a, b]| a.chain != b.chain) {
        return Arc::default();
    }
    let mut kept = Vec::new();
    for status in statuses {
        if status.standing(sync) < Outvoted && shares_a_block_if_needed(&status, sync).await {
            kept.push(status);
        }
    }
    kept.into()
}

/// A store that was seeded without its genesis can recognise its chain only by a block.
async fn shares_a_block_if_needed(status: &NodeStatus, sync: Option<&SyncState>) -> bool {
    match sync.filter(|state| state.chain().genesis.is_none()).and_then(|it| it.trail.first()) {
        Some(oldest) => {
            status.node.block(oldest.number).await.is_ok_and(|it| it.hash == oldest.hash)
        }
        None => true,
    }
}
