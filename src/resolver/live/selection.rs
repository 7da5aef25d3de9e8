//! Which node is asked, and whose answer is fresh enough to give.

use std::sync::Arc;
use std::time::Duration;

use super::throttle::Throttle;
use super::{ANSWER_LIFETIME, Live, NoAnswer, NodeAnswer, Outcome};
use crate::node::{Answered, Node, NodeError, NodeStatus};
use crate::store::SyncState;

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Occasion {
    BeforeACall,
    AfterAFailure,
}

impl Live {
    /// The nodes that answer and are on the store's chain, best first.
    pub async fn statuses(&self, ours: Option<&SyncState>) -> Arc<[NodeStatus]> {
        self.survey(Occasion::BeforeACall, ours).await.unwrap_or_default()
    }

    /// The number of the freshest node's head.
    pub async fn head(&self, ours: Option<&SyncState>) -> Outcome<u64> {
        let fresh = self.fresh_nodes(Occasion::BeforeACall, ours, self.high_water.get()).await?;
        let best = fresh.first().ok_or(NoAnswer::NoFreshNode)?;
        Ok(NodeAnswer { value: best.head.number.0, age: self.age(best), block: best.head.number.0 })
    }

    /// Runs `call` on a node of the store's chain, fresh or not: the past needs no fresh one.
    pub async fn ask_of_the_past<T, F>(
        &self,
        ours: Option<&SyncState>,
        call: impl Fn(Node) -> F,
    ) -> Result<T, NoAnswer>
    where
        F: Future<Output = Result<T, NodeError>>,
    {
        let statuses = self.statuses(ours).await;
        let call = |status: &NodeStatus| {
            let answer = call(status.node.clone());
            async { answer.await.map(Some) }
        };
        self.ask_in_turn(statuses.iter().collect(), &self.throttle, call).await
    }

    /// Runs `call` on the fresh nodes in turn. An answer counts if the status that came with it
    /// is fresh too.
    pub(super) async fn ask<T, F>(
        &self,
        ours: Option<&SyncState>,
        call: impl Fn(Node) -> F,
    ) -> Outcome<T>
    where
        F: Future<Output = Result<Answered<T>, NodeError>>,
    {
        let mark = self.high_water.get();
        let known = self.only_node.lock().clone();
        let candidates = match known.filter(|status| is_admitted(status, ours)) {
            Some(status) => vec![status],
            None => self.fresh_nodes(Occasion::BeforeACall, ours, mark).await?,
        };
        if candidates.is_empty() {
            return Err(NoAnswer::NoFreshNode);
        }
        let failure = match self.ask_fresh(&candidates, ours, mark, &call).await {
            Err(NoAnswer::NoFreshNode) => None,
            Err(NoAnswer::Failed(error)) if !matches!(error, NodeError::TooLarge(_)) => Some(error),
            outcome => return outcome,
        };
        // What was known of the nodes may be from before they went down or fell behind.
        *self.only_node.lock() = None;
        if let Some(error @ NodeError::RateLimited { .. }) = failure {
            return Err(NoAnswer::Failed(error));
        }
        let mut fresh = self.fresh_nodes(Occasion::AfterAFailure, ours, mark).await?;
        if let Some(error) = failure.filter(|_| !fresh.is_empty()) {
            // A node that has failed the call is not asked again.
            fresh.retain(|new| candidates.iter().all(|old| old.node.number() != new.node.number()));
            if fresh.is_empty() {
                return Err(NoAnswer::Failed(error));
            }
        }
        self.ask_fresh(&fresh, ours, mark, &call).await
    }

    async fn ask_fresh<T, F>(
        &self,
        candidates: &[NodeStatus],
        ours: Option<&SyncState>,
        mark: u64,
        call: impl Fn(Node) -> F,
    ) -> Outcome<T>
    where
        F: Future<Output = Result<Answered<T>, NodeError>>,
    {
        let call = |candidate: &NodeStatus| {
            let (chain, answered) = (candidate.chain, call(candidate.node.clone()));
            async move {
                let Answered { value, status, head_after } = answered.await?;
                if status.chain != chain || !self.is_fresh(&status, ours, mark) {
                    return Ok(None);
                }
                let age = self.age(&status);
                if self.nodes.all().len() == 1 {
                    *self.only_node.lock() = Some(status);
                }
                Ok(Some(NodeAnswer { value, age, block: head_after }))
            }
        };
        self.ask_in_turn(candidates.iter().collect(), &self.throttle, call).await
    }

    /// `call` gives `None` to pass a node over.
    pub(super) async fn ask_in_turn<T, F>(
        &self,
        candidates: Vec<&NodeStatus>,
        throttle: &Throttle,
        call: impl Fn(&NodeStatus) -> F,
    ) -> Result<T, NoAnswer>
    where
        F: Future<Output = Result<Option<T>, NodeError>>,
    {
        let mut no_answer = NoAnswer::NoFreshNode;
        for candidate in candidates {
            let _place = throttle.admit().await.ok_or(NoAnswer::Busy)?;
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

    async fn fresh_nodes(
        &self,
        occasion: Occasion,
        ours: Option<&SyncState>,
        mark: u64,
    ) -> Result<Vec<NodeStatus>, NoAnswer> {
        match self.survey(occasion, ours).await {
            Ok(all) => Ok(all.iter().filter(|it| self.is_fresh(it, ours, mark)).cloned().collect()),
            // It was fresh a moment ago, and a flood of requests must not force stale answers.
            Err(error @ NodeError::RateLimited { .. }) if mark > 0 => Err(NoAnswer::Failed(error)),
            Err(_) => Ok(Vec::new()),
        }
    }

    async fn survey(
        &self,
        occasion: Occasion,
        ours: Option<&SyncState>,
    ) -> Result<Arc<[NodeStatus]>, NodeError> {
        let mark = self.high_water.get();
        let will_do = |status: &NodeStatus| {
            ours.is_some() && is_admitted(status, ours) && self.is_fresh(status, ours, mark)
        };
        let survey = async { Ok(admit(self.nodes.survey(will_do).await?, ours).await) };
        self.surveys.share((occasion, mark), survey, survey_lifetime).await
    }

    pub(super) fn age(&self, status: &NodeStatus) -> u64 {
        self.clock.now().seconds_since(status.head.time())
    }

    fn is_fresh(&self, status: &NodeStatus, ours: Option<&SyncState>, mark: u64) -> bool {
        !status.is_syncing()
            && status.head.number.0 >= mark.max(ours.map_or(0, SyncState::indexed_block))
            && self.policy.is_recent(self.age(status))
    }
}

/// A survey that waited for a node that hangs is kept longer, so that few requests wait again.
fn survey_lifetime<T>(outcome: &Result<T, NodeError>, took: Duration) -> Duration {
    match outcome {
        // The node's own pause holds requests back, and ends sooner.
        Err(NodeError::RateLimited { .. }) => Duration::ZERO,
        _ => ANSWER_LIFETIME + 4 * took,
    }
}

async fn admit(statuses: Vec<NodeStatus>, ours: Option<&SyncState>) -> Arc<[NodeStatus]> {
    // With no chain in the store, there is no telling which of two is meant.
    if ours.is_none() && statuses.array_windows().any(|[a, b]| a.chain != b.chain) {
        return Arc::default();
    }
    let mut admitted = Vec::new();
    for status in statuses {
        if is_admitted(&status, ours) && shares_a_block_if_needed(&status, ours).await {
            admitted.push(status);
        }
    }
    admitted.into()
}

/// Whether it has the store's chain, as far as the indexer and its genesis tell.
fn is_admitted(status: &NodeStatus, ours: Option<&SyncState>) -> bool {
    ours.is_none_or(|state| {
        !state.has_outvoted(status.node.number()) && !state.chain().differs_from(status.chain)
    })
}

/// A store that was seeded without its genesis has only its blocks to go by.
async fn shares_a_block_if_needed(status: &NodeStatus, ours: Option<&SyncState>) -> bool {
    match ours.filter(|state| state.chain().genesis.is_none()).and_then(|it| it.trail.first()) {
        Some(oldest) => {
            status.node.block(oldest.number).await.is_ok_and(|it| it.hash == oldest.hash)
        }
        None => true,
    }
}
