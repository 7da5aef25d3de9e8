//! Asks a node about one subject, for when the index cannot answer.

mod flights;
mod high_water;
mod receipts;
mod selection;
mod throttle;

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use serde_json::value::RawValue;

use super::freshness::Policy;
use crate::did::{Did, DidUrl, SubjectKey, Transaction, Txid, union};
use crate::node::{Answered, Block, Extent, Forwardable, Node, NodeError, NodeStatus};
use crate::node::{Inclusion, Nodes, Relayed};
use crate::store::SyncState;
use crate::util::clock::Clock;
use crate::util::locked::Locked;
use flights::Flights;
use high_water::HighWaterMark;
use receipts::RecentReceipts;
use selection::Occasion;
use throttle::Throttle;

/// How long a node's answer serves other requests.
pub(super) const ANSWER_LIFETIME: Duration = Duration::from_secs(1);

pub(super) struct Live {
    nodes: Nodes,
    clock: Clock,
    policy: Policy,
    pub high_water: HighWaterMark,
    receipts: RecentReceipts,
    /// The status of the only node, while its last answer was fresh. That saves a survey.
    only_node: Locked<Option<NodeStatus>>,
    throttle: Throttle,
    /// Apart, so that forwarded calls cannot crowd out logins.
    forwarding: Throttle,
    surveys: Shared<Occasion, Result<Arc<[NodeStatus]>, NodeError>>,
    listings: Shared<Vec<SubjectKey>, Outcome<Arc<Listing>>>,
    declarations: Shared<SubjectKey, Outcome<Arc<[DidUrl]>>>,
    transactions: Shared<Txid, Outcome<Option<Arc<Transaction>>>>,
}

/// The high-water mark is part of each question, so no answer from before it rose is shared.
type Shared<K, V> = Flights<(K, u64), V>;

pub(super) type Outcome<T> = Result<NodeAnswer<T>, NoAnswer>;

#[derive(Debug, Clone)]
pub(super) struct NodeAnswer<T> {
    pub value: T,
    /// Of the node's head, in seconds.
    pub age: u64,
    /// The newest block that the value can reflect.
    pub block: u64,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum NoAnswer {
    NoFreshNode,
    /// The fresh nodes refuse the method. They can feed the indexer, and are no source of answers.
    Refused,
    Busy,
    /// A node that is up and at the head failed this call.
    Failed(NodeError),
}

/// What a node lists for a subject, oldest first.
pub(super) struct ListedHistory {
    pub transactions: Vec<Transaction>,
    /// Why it has only the newest.
    pub gap: Option<NodeError>,
}

/// The answer to one request for histories.
struct Listing {
    histories: Vec<Vec<Transaction>>,
    gap: Option<NodeError>,
    head: Block,
}

impl Live {
    pub fn new(nodes: Nodes, clock: Clock, policy: Policy) -> Self {
        Self {
            high_water: HighWaterMark::new(clock.clone()),
            nodes,
            clock,
            policy,
            receipts: RecentReceipts::default(),
            only_node: Locked::default(),
            throttle: Throttle::default(),
            forwarding: Throttle::default(),
            surveys: Flights::default(),
            listings: Flights::default(),
            declarations: Flights::default(),
            transactions: Flights::default(),
        }
    }

    /// One for each subject, from one request if the node allows.
    pub async fn histories(
        &self,
        subjects: &[SubjectKey],
        ours: Option<&SyncState>,
    ) -> Outcome<Vec<ListedHistory>> {
        let lifetime = |outcome: &Outcome<Arc<Listing>>, _| {
            keep_if(outcome.as_ref().is_ok_and(|it| !it.value.histories.iter().any(Vec::is_empty)))
        };
        let question = (subjects.to_vec(), self.high_water.get());
        let answer = self.listings.share(question, self.list(subjects, ours), lifetime).await?;
        Ok(answer.map(|listing| {
            let history = |(subject, listed): (_, &Vec<Transaction>)| {
                let mut transactions = listed.clone();
                self.receipts.add_to(&mut transactions, subject, &listing.head);
                ListedHistory { transactions, gap: listing.gap.clone() }
            };
            subjects.iter().zip(&listing.histories).map(history).collect()
        }))
    }

    /// If no node gives the whole history of a lone DID, its newest transaction may still do.
    async fn list(
        &self,
        subjects: &[SubjectKey],
        ours: Option<&SyncState>,
    ) -> Outcome<Arc<Listing>> {
        let is_one_did = matches!(subjects, [subject] if subject.credential_owner().is_none());
        match self.list_to(Extent::Whole, subjects, ours).await {
            Err(NoAnswer::Failed(error)) if is_one_did && error.is_about_the_answer() => {
                let newest = self.list_to(Extent::Newest, subjects, ours).await?;
                Ok(newest.map(|listing| Listing { gap: Some(error), ..listing }.into()))
            }
            whole => Ok(whole?.map(Arc::new)),
        }
    }

    async fn list_to(
        &self,
        extent: Extent,
        subjects: &[SubjectKey],
        ours: Option<&SyncState>,
    ) -> Outcome<Listing> {
        let call = async |node: Node| {
            let answered = node.histories(subjects, extent).await?;
            let head = answered.status.head.clone();
            Ok(answered.map(|histories| Listing { histories, gap: None, head }))
        };
        match ours.filter(|state| state.is_disputed()) {
            Some(state) => self.list_from_all(state, call).await,
            None => self.ask(ours, call).await,
        }
    }

    /// While the nodes disagree, any of them may be the one that shows a transaction which the
    /// others hide. So each must answer, and everything that any lists counts.
    async fn list_from_all<F>(&self, ours: &SyncState, call: impl Fn(Node) -> F) -> Outcome<Listing>
    where
        F: Future<Output = Result<Answered<Listing>, NodeError>>,
    {
        let _place = self.throttle.admit().await.ok_or(NoAnswer::Busy)?;
        let nodes = self.nodes.all().iter().filter(|node| !ours.has_outvoted(node.number()));
        let answers = try_join_all(nodes.cloned().map(call)).await;
        let mut answers = answers.map_err(NoAnswer::Failed)?;
        answers.retain(|answer| !ours.chain().differs_from(answer.status.chain));
        let age = answers.iter().map(|answer| self.age(&answer.status)).min();
        let age = age.filter(|age| self.policy.is_recent(*age));
        let listing = answers.into_iter().map(|answer| answer.value).reduce(Listing::joined);
        let (value, age) = listing.zip(age).ok_or(NoAnswer::NoFreshNode)?;
        // Heights on two chains cannot be compared.
        Ok(NodeAnswer { value, age, block: 0 })
    }

    pub async fn declared_credentials(
        &self,
        owner: &Did,
        ours: Option<&SyncState>,
    ) -> Outcome<Arc<[DidUrl]>> {
        let call = async |node: Node| Ok(node.declared_credentials(owner).await?.map(Arc::from));
        let lifetime = |outcome: &Outcome<Arc<[_]>>, _| {
            keep_if(outcome.as_ref().is_ok_and(|answer| !answer.value.is_empty()))
        };
        let question = (owner.key(), self.high_water.get());
        self.declarations.share(question, self.ask(ours, call), lifetime).await
    }

    pub async fn transaction(
        &self,
        txid: &Txid,
        ours: Option<&SyncState>,
    ) -> Outcome<Option<Arc<Transaction>>> {
        let call = async |node: Node| Ok(node.transaction(txid).await?.map(|it| it.map(Arc::new)));
        let question = (txid.clone(), self.high_water.get());
        self.transactions.share(question, self.ask(ours, call), |_, _| Duration::ZERO).await
    }

    /// A read goes on to the next node if one fails. A send may have landed, so it never does.
    /// Once a receipt is passed on, no answer comes from before its block.
    pub async fn forward(
        &self,
        method: Forwardable,
        params: Option<&RawValue>,
        ours: Option<&SyncState>,
    ) -> Outcome<(Relayed, Option<Inclusion>)> {
        let (mark, statuses) = (self.high_water.get(), self.statuses(ours).await);
        let candidates = match method.is_send() {
            true => Vec::from_iter(statuses.first()),
            false => Vec::from_iter(statuses.iter().filter(|it| it.head.number.0 >= mark)),
        };
        let call = |status: &NodeStatus| {
            let (node, age, block) = (status.node.clone(), self.age(status), status.head.number.0);
            async move {
                Ok(Some(NodeAnswer { value: node.forward(method, params).await?, age, block }))
            }
        };
        let answer = self.ask_in_turn(candidates, &self.forwarding, call).await?;
        let inclusion = answer.value.inclusion(method);
        if let Some(inclusion) = &inclusion {
            self.receipts.note(inclusion, mark);
            self.high_water.raise(inclusion.block);
        }
        Ok(answer.map(|relayed| (relayed, inclusion)))
    }
}

impl Listing {
    fn joined(mut self, other: Self) -> Self {
        for (ours, theirs) in self.histories.iter_mut().zip(other.histories) {
            *ours = union(std::mem::take(ours), theirs);
        }
        self
    }
}

impl<T> NodeAnswer<T> {
    fn map<U>(self, change: impl FnOnce(T) -> U) -> NodeAnswer<U> {
        NodeAnswer { value: change(self.value), age: self.age, block: self.block }
    }
}

/// Neither a miss nor a failure is kept.
fn keep_if(is_found: bool) -> Duration {
    if is_found { ANSWER_LIFETIME } else { Duration::ZERO }
}
