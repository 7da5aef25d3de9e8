//! Asks nodes about single subjects, for when the index cannot answer.

mod high_water;
mod pool;
mod receipts;
mod single_flight;
mod throttle;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use super::freshness::FreshnessPolicy;
use super::view::Gap;
use crate::did::{Did, DidUrl, SubjectKey, Transaction, Txid, union};
use crate::node::{
    Block, Forwardable, HistoryScope, Inclusion, Node, NodeError, NodeStatus, Nodes, Relayed,
};
use crate::resolver::{Limit, ResolveError, Unavailable};
use crate::store::SyncState;
use crate::util::clock::Clock;
use pool::NodePool;
use receipts::RecentReceipts;
use single_flight::SingleFlight;
use throttle::Throttle;

/// How long a node's answer serves other requests.
pub(super) const ANSWER_LIFETIME: Duration = Duration::from_secs(1);

pub struct NodeSource {
    pub(super) pool: NodePool,
    receipts: RecentReceipts,
    /// The newest block whose receipts have been held back for other processes.
    pub(super) held_through: AtomicU64,
    /// Forwarded calls have a throttle of their own, so that they cannot crowd out logins.
    forwarding: Throttle,
    histories: Shared<Vec<SubjectKey>, Outcome<Arc<NodeHistories>>>,
    declarations: Shared<SubjectKey, Outcome<Arc<[DidUrl]>>>,
}

/// The high-water mark is part of each key, so that no answer from before it rose is shared.
type Shared<K, V> = SingleFlight<(K, u64), V>;

pub(super) type Outcome<T> = Result<NodeAnswer<T>, NoAnswer>;

#[derive(Debug, Clone)]
pub(super) struct NodeAnswer<T> {
    pub value: T,
    /// The age in seconds of the node's head.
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
    /// Why the node listed only the newest transaction, if it did.
    pub gap: Option<Gap>,
    /// Whether it also listed transactions of a name that is spelled like this address.
    pub has_foreign: bool,
}

/// The answer to one request for histories.
struct NodeHistories {
    histories: Vec<Vec<Transaction>>,
    gap: Option<Gap>,
    head: Block,
    /// Whether the node knows nothing of some subject.
    has_miss: bool,
}

impl NodeSource {
    pub fn new(nodes: Nodes, clock: Clock, policy: FreshnessPolicy) -> Self {
        Self {
            histories: SingleFlight::new(&clock),
            declarations: SingleFlight::new(&clock),
            pool: NodePool::new(nodes, clock, policy),
            receipts: RecentReceipts::default(),
            held_through: AtomicU64::default(),
            forwarding: Throttle::default(),
        }
    }

    /// One history for each subject, from a single request if the node allows.
    pub(super) async fn histories(
        &self,
        subjects: &[SubjectKey],
        sync: Option<&SyncState>,
    ) -> Outcome<Vec<ListedHistory>> {
        let lifetime = |outcome: &Outcome<Arc<NodeHistories>>, _| {
            lifetime_if(outcome.as_ref().is_ok_and(|answer| !answer.value.has_miss))
        };
        let key = (subjects.to_vec(), self.pool.high_water.get());
        let answer = self.histories.share(key, self.list(subjects, sync), lifetime).await?;
        Ok(answer.map(|given| {
            let history = |(subject, listed): (&SubjectKey, &Vec<Transaction>)| {
                let mut transactions = listed.clone();
                transactions.retain(|each| each.subject() == *subject);
                let has_foreign = transactions.len() < listed.len();
                self.receipts.add_to(&mut transactions, subject, &given.head);
                ListedHistory { transactions, gap: given.gap, has_foreign }
            };
            subjects.iter().zip(&given.histories).map(history).collect()
        }))
    }

    /// If no node gives a single DID's whole history, its newest transaction may still be enough.
    async fn list(
        &self,
        subjects: &[SubjectKey],
        sync: Option<&SyncState>,
    ) -> Outcome<Arc<NodeHistories>> {
        let is_one_did = matches!(subjects, [subject] if subject.credential_owner().is_none());
        match self.list_scope(HistoryScope::Whole, subjects, sync).await {
            Err(NoAnswer::Failed(error)) if is_one_did && error.is_call_specific() => {
                let newest = self.list_scope(HistoryScope::Newest, subjects, sync).await?;
                let gap = match error {
                    NodeError::TooLarge(limit) => Gap::TooLarge(limit),
                    _ => Gap::NodeFailed,
                };
                Ok(newest.map(|given| NodeHistories { gap: Some(gap), ..given }.into()))
            }
            whole => Ok(whole?.map(Arc::new)),
        }
    }

    async fn list_scope(
        &self,
        scope: HistoryScope,
        subjects: &[SubjectKey],
        sync: Option<&SyncState>,
    ) -> Outcome<NodeHistories> {
        let call = async |node: Node| {
            let answered = node.histories(subjects, scope).await?;
            let head = answered.status.head.clone();
            Ok(answered.map(|histories| NodeHistories::new(subjects, histories, head)))
        };
        self.pool.ask_about_dids(sync, call, NodeHistories::joined).await
    }

    pub(super) async fn declared_credentials(
        &self,
        owner: &Did,
        sync: Option<&SyncState>,
    ) -> Outcome<Arc<[DidUrl]>> {
        let call = async |node: Node| Ok(node.declared_credentials(owner).await?.map(Arc::from));
        let lifetime = |outcome: &Outcome<Arc<[_]>>, _| {
            lifetime_if(outcome.as_ref().is_ok_and(|answer| !answer.value.is_empty()))
        };
        let key = (owner.key(), self.pool.high_water.get());
        let join = |ours: Arc<[DidUrl]>, theirs: Arc<[DidUrl]>| {
            let known = HashSet::<_>::from_iter(ours.iter().map(DidUrl::key));
            let added = theirs.iter().filter(|id| !known.contains(&id.key()));
            added.chain(&*ours).cloned().collect()
        };
        self.declarations.share(key, self.pool.ask_about_dids(sync, call, join), lifetime).await
    }

    pub(super) async fn transaction(
        &self,
        txid: &Txid,
        sync: Option<&SyncState>,
    ) -> Outcome<Option<Transaction>> {
        self.pool.ask(sync, async |node: Node| node.transaction(txid).await).await
    }

    /// A failed read is tried on the next node. A failed send is not, since it may have arrived.
    /// Once a receipt is passed on, no answer comes from before its block.
    pub(super) async fn forward(
        &self,
        method: Forwardable,
        params: Option<&str>,
        sync: Option<&SyncState>,
    ) -> Outcome<(Relayed, Option<Inclusion>)> {
        let (mark, statuses) = (self.pool.high_water.get(), self.pool.statuses(sync).await);
        let candidates = match method.is_send() {
            true => Vec::from_iter(statuses.first()),
            false => Vec::from_iter(statuses.iter().filter(|it| it.head.number.0 >= mark)),
        };
        let call = |status: &NodeStatus| {
            let (node, age, block) =
                (status.node.clone(), self.pool.age(status), status.head.number.0);
            async move {
                Ok(Some(NodeAnswer { value: node.forward(method, params).await?, age, block }))
            }
        };
        let answer = pool::ask_in_turn(candidates, &self.forwarding, call).await?;
        let inclusion = answer.value.inclusion(method);
        if let Some(inclusion) = &inclusion {
            self.receipts.note(inclusion, mark);
            self.pool.high_water.raise(inclusion.block);
        }
        Ok(answer.map(|relayed| (relayed, inclusion)))
    }
}

impl NodeHistories {
    fn new(subjects: &[SubjectKey], histories: Vec<Vec<Transaction>>, head: Block) -> Self {
        let is_found = |(subject, listed): (&SubjectKey, &Vec<Transaction>)| {
            listed.iter().any(|each| each.subject() == *subject)
        };
        Self {
            has_miss: !subjects.iter().zip(&histories).all(is_found),
            histories,
            gap: None,
            head,
        }
    }

    fn joined(mut self, other: Self) -> Self {
        for (history, others) in self.histories.iter_mut().zip(other.histories) {
            *history = union(std::mem::take(history), others);
        }
        self
    }
}

impl<T> NodeAnswer<T> {
    fn map<U>(self, change: impl FnOnce(T) -> U) -> NodeAnswer<U> {
        NodeAnswer { value: change(self.value), age: self.age, block: self.block }
    }
}

/// Neither a miss nor a failure is kept for later requests.
fn lifetime_if(is_found: bool) -> Duration {
    if is_found { ANSWER_LIFETIME } else { Duration::ZERO }
}

impl From<NoAnswer> for ResolveError {
    fn from(no_answer: NoAnswer) -> Self {
        match no_answer {
            NoAnswer::Failed(NodeError::TooLarge(limit)) => Limit::NodeAnswer(limit).into(),
            NoAnswer::Busy | NoAnswer::Failed(NodeError::RateLimited { .. }) => {
                Unavailable::NodeBusy.into()
            }
            NoAnswer::Failed(error) if error.is_call_specific() => {
                Unavailable::NodeFailedCall.into()
            }
            NoAnswer::NoFreshNode | NoAnswer::Refused | NoAnswer::Failed(_) => {
                Unavailable::NodeFailed.into()
            }
        }
    }
}
