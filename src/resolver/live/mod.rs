//! Asks a node about one subject, for when the index cannot answer.

mod flights;
mod throttle;

use std::sync::Arc;
use std::time::Duration;

use serde_json::value::RawValue;

use super::freshness::Policy;
use super::source::Delivery;
use crate::clock::Clock;
use crate::did::{Did, DidUrl, SubjectKey, Transaction, Txid};
use crate::node::{Forwardable, Node, NodeError, Nodes, Relayed, Sighting};
use crate::store::{Entry, SyncState};
use flights::Flights;
use throttle::Throttle;

const ANSWER_LIFETIME: Duration = Duration::from_secs(1);

pub(super) struct Live {
    nodes: Nodes,
    clock: Clock,
    policy: Policy,
    throttle: Throttle,
    /// Apart, so that forwarded calls cannot crowd out logins.
    forwarding: Throttle,
    surveys: Flights<Occasion, Arc<[Sighting]>>,
    histories: Flights<SubjectKey, Outcome<Delivery>>,
    declarations: Flights<SubjectKey, Outcome<Arc<[DidUrl]>>>,
    transactions: Flights<Txid, Outcome<Option<Arc<Transaction>>>>,
}

#[derive(PartialEq, Eq, Hash)]
enum Occasion {
    BeforeACall,
    AfterAFailure,
}

/// An answer, with the age of the head of the node that gave it.
pub(super) type Outcome<T> = Result<(T, u64), Silence>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Silence {
    NoFreshNode,
    Busy,
    /// A node that is up and at the head failed this call.
    Failed(NodeError),
}

impl Live {
    pub fn new(nodes: Nodes, clock: Clock, policy: Policy) -> Self {
        let (throttle, forwarding, surveys, histories, declarations, transactions) =
            Default::default();
        Self {
            nodes,
            clock,
            policy,
            throttle,
            forwarding,
            surveys,
            histories,
            declarations,
            transactions,
        }
    }

    /// What the store would serve, newest first.
    pub async fn history(
        &self,
        subject: &SubjectKey,
        ours: Option<&SyncState>,
    ) -> Outcome<Delivery> {
        let call = async |node: Node| {
            let (history, cut_at) = match node.history(subject).await {
                Err(NodeError::TooLarge(limit)) if subject.credential_owner().is_none() => {
                    (node.end_of_history(subject).await?, Some(limit))
                }
                whole => (whole?, None),
            };
            Ok(Delivery { entries: Entry::served(subject, &history).into(), cut_at })
        };
        let lifetime = |outcome: &Outcome<Delivery>, _| {
            keep_if(outcome.as_ref().is_ok_and(|(found, _)| !found.entries.is_empty()))
        };
        self.histories.share(subject.clone(), self.ask(ours, call), lifetime).await
    }

    pub async fn declared_credentials(
        &self,
        owner: &Did,
        ours: Option<&SyncState>,
    ) -> Outcome<Arc<[DidUrl]>> {
        let call = async |node: Node| Ok(node.declared_credentials(owner).await?.into());
        let lifetime = |outcome: &Outcome<Arc<[_]>>, _| {
            keep_if(outcome.as_ref().is_ok_and(|(ids, _)| !ids.is_empty()))
        };
        self.declarations.share(owner.key(), self.ask(ours, call), lifetime).await
    }

    pub async fn transaction(
        &self,
        txid: &Txid,
        ours: Option<&SyncState>,
    ) -> Outcome<Option<Arc<Transaction>>> {
        let call = async |node: Node| Ok(node.transaction(txid).await?.map(Arc::new));
        self.transactions.share(txid.clone(), self.ask(ours, call), |_, _| Duration::ZERO).await
    }

    /// A read goes on to the next node if one fails. A send may have landed, so it never does.
    pub async fn forward(
        &self,
        method: Forwardable,
        params: Option<&RawValue>,
        ours: Option<&SyncState>,
    ) -> Outcome<Relayed> {
        let sightings = self.sightings(ours).await;
        let tried = sightings.iter().take(if method.is_send() { 1 } else { usize::MAX });
        self.ask_in_turn(tried.collect(), &self.forwarding, async |node| {
            node.forward(method, params).await
        })
        .await
    }

    /// The number of the freshest node's head.
    pub async fn head(&self, ours: Option<&SyncState>) -> Outcome<u64> {
        let sightings = self.sightings(ours).await;
        let best = sightings.iter().find(|sighting| self.is_fresh(sighting, ours));
        best.map(|best| (best.head.number.0, self.age(best))).ok_or(Silence::NoFreshNode)
    }

    /// Runs `call` on a node of the store's chain, fresh or not: the past needs no fresh one.
    pub async fn ask_of_the_past<T, F>(
        &self,
        ours: Option<&SyncState>,
        call: impl Fn(Node) -> F,
    ) -> Result<T, Silence>
    where
        F: Future<Output = Result<T, NodeError>>,
    {
        let sightings = self.sightings(ours).await;
        Ok(self.ask_in_turn(sightings.iter().collect(), &self.throttle, call).await?.0)
    }

    /// The nodes that answer and are on the store's chain, best first.
    pub async fn sightings(&self, ours: Option<&SyncState>) -> Arc<[Sighting]> {
        self.surveys.share(Occasion::BeforeACall, self.survey(ours), survey_lifetime).await
    }

    async fn survey(&self, ours: Option<&SyncState>) -> Arc<[Sighting]> {
        let will_do = |sighting: &Sighting| {
            let is_ours = ours.is_some_and(|state| !state.chain().differs_from(sighting.chain));
            is_ours && self.is_fresh(sighting, ours)
        };
        let sightings = self.nodes.survey(will_do).await.unwrap_or_default();
        // With no chain in the store, there is no telling which of two is meant.
        let agree = sightings.array_windows().all(|[a, b]| a.chain == b.chain);
        let mut admitted = Vec::new();
        for sighting in sightings {
            let is_admitted = match ours {
                Some(state) => is_on_chain_of(state, &sighting).await,
                None => agree,
            };
            admitted.extend(is_admitted.then_some(sighting));
        }
        admitted.into()
    }

    fn age(&self, sighting: &Sighting) -> u64 {
        self.clock.now().seconds_since(sighting.head.time())
    }

    fn is_fresh(&self, sighting: &Sighting, ours: Option<&SyncState>) -> bool {
        let indexed = ours.and_then(SyncState::checkpoint).map_or(0, |block| block.number);
        !sighting.is_syncing()
            && sighting.head.number.0 >= indexed
            && self.policy.is_recent(self.age(sighting))
    }

    async fn ask<T, F>(&self, ours: Option<&SyncState>, call: impl Fn(Node) -> F) -> Outcome<T>
    where
        F: Future<Output = Result<T, NodeError>>,
    {
        let sightings = self.sightings(ours).await;
        let fresh = sightings.iter().filter(|sighting| self.is_fresh(sighting, ours));
        match self.ask_in_turn(fresh.collect(), &self.throttle, call).await {
            // The survey may be from before the node went down.
            Err(Silence::Failed(error)) => {
                let sightings = self
                    .surveys
                    .share(Occasion::AfterAFailure, self.survey(ours), survey_lifetime)
                    .await;
                let has_fresh = sightings.iter().any(|sighting| self.is_fresh(sighting, ours));
                Err(if has_fresh { Silence::Failed(error) } else { Silence::NoFreshNode })
            }
            outcome => outcome,
        }
    }

    async fn ask_in_turn<T, F>(
        &self,
        sightings: Vec<&Sighting>,
        throttle: &Throttle,
        call: impl Fn(Node) -> F,
    ) -> Outcome<T>
    where
        F: Future<Output = Result<T, NodeError>>,
    {
        let mut silence = Silence::NoFreshNode;
        for sighting in sightings {
            let _place = throttle.admit().await.ok_or(Silence::Busy)?;
            match call(sighting.node.clone()).await {
                Ok(answer) => return Ok((answer, self.age(sighting))),
                // Such a node can feed the indexer, and is no source of answers.
                Err(NodeError::NoSuchMethod(_)) => {}
                Err(error @ NodeError::TooLarge(_)) => return Err(Silence::Failed(error)),
                Err(error) => {
                    tracing::warn!(node = sighting.node.number(), %error, "a node failed a call");
                    sighting.node.note_failure();
                    silence = Silence::Failed(error);
                }
            }
        }
        Err(silence)
    }
}

/// Neither a miss nor a failure is kept.
fn keep_if(is_found: bool) -> Duration {
    if is_found { ANSWER_LIFETIME } else { Duration::ZERO }
}

/// A survey that waited for a node that hangs is kept longer, so that few requests wait again.
fn survey_lifetime<T>(_: &T, took: Duration) -> Duration {
    ANSWER_LIFETIME + 4 * took
}

async fn is_on_chain_of(state: &SyncState, sighting: &Sighting) -> bool {
    match state.trail.first() {
        _ if state.chain().differs_from(sighting.chain) => false,
        Some(oldest) if state.chain().genesis.is_none() => {
            sighting.node.block(oldest.number).await.is_ok_and(|block| block.hash == oldest.hash)
        }
        _ => true,
    }
}
