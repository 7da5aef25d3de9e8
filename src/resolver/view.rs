//! One request's view of the chain. It chooses the source of each read, and remembers them.

use std::sync::Arc;

use super::freshness::{Freshness, IndexStatus};
use super::from_node::Fetched;
use super::live::{Live, NoAnswer, NodeAnswer};
use super::source::Source;
use super::{Budget, Limit, ResolveError, Resolver, Result, Unavailable};
use crate::did::{SubjectKey, Time};
use crate::node::NodeError;
use crate::store::{Store, StoreStatus, SyncState};
use crate::util::locked::Locked;

pub struct View {
    pub(super) resolver: Arc<Resolver>,
    provenance: Locked<Option<Provenance>>,
    pub(super) fetched: Locked<Fetched>,
}

/// Where an answer came from. For one that took several reads, the worst of each member.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Provenance {
    pub is_from_node: bool,
    pub is_stale: bool,
    /// Of the newest block that the source knew, in seconds.
    pub age: Option<u64>,
}

/// The store's condition, and what it means now.
pub(super) struct IndexState {
    pub condition: Arc<StoreStatus>,
    pub freshness: Freshness,
    /// No answer may be older than this block.
    pub high_water: u64,
}

impl IndexState {
    fn is_behind_an_answer(&self) -> bool {
        self.freshness.status == IndexStatus::Current
            && self.condition.indexed_block() < self.high_water
    }
}

impl View {
    pub fn new(resolver: Arc<Resolver>) -> Self {
        Self { resolver, provenance: Locked::default(), fetched: Locked::default() }
    }

    /// What one HTTP request may spend, however many calls it holds.
    pub fn budget(&self) -> Budget {
        Budget::new(&self.resolver.settings)
    }

    /// `None` if nothing was read.
    pub fn provenance(&self) -> Option<Provenance> {
        self.provenance.get()
    }

    pub(crate) fn store(&self) -> &Store {
        &self.resolver.store
    }

    pub fn now(&self) -> Time {
        self.resolver.clock.now()
    }

    /// An index is not current for this request if it is behind an answer that was given before.
    pub(super) async fn index_state(&self) -> Result<IndexState> {
        let gate = &self.resolver.gate;
        let mut index = self.judge(gate.condition(self.store()).await?);
        if index.is_behind_an_answer() {
            index = self.judge(Box::pin(gate.refresh(self.store())).await?);
        }
        if index.is_behind_an_answer() {
            index.freshness.status = IndexStatus::Stale;
        }
        Ok(index)
    }

    pub(super) fn judge(&self, condition: Arc<StoreStatus>) -> IndexState {
        let freshness = self.resolver.policy.judge(&condition, self.now());
        let high_water = self.resolver.live.as_ref().map_or(0, |live| live.high_water.get());
        IndexState { condition, freshness, high_water }
    }

    /// For what only the store can answer.
    pub(super) async fn require_store(&self) -> Result<()> {
        self.admit_store(self.index_state().await?.freshness)
    }

    pub(super) fn admit_store(&self, freshness: Freshness) -> Result<()> {
        self.resolver.policy.admit(freshness)?;
        self.note_store(freshness);
        Ok(())
    }

    pub(super) fn note_store(&self, Freshness { status, age }: Freshness) {
        self.note(Provenance {
            is_from_node: false,
            is_stale: status != IndexStatus::Current,
            age,
        });
    }

    pub(super) fn note_node(&self, age: u64) {
        let is_stale = !self.resolver.policy.is_recent(age);
        self.note(Provenance { is_from_node: true, is_stale, age: Some(age) });
    }

    fn note(&self, new: Provenance) {
        let mut noted = self.provenance.lock();
        let old = noted.unwrap_or(new);
        *noted = Some(Provenance {
            is_from_node: old.is_from_node || new.is_from_node,
            is_stale: old.is_stale || new.is_stale,
            age: old.age.max(new.age),
        });
    }

    /// Where a subject's present history is to be read.
    pub(super) async fn source(&self, subject: &SubjectKey) -> Result<Source<'_>> {
        self.source_given(subject, self.index_state().await?).await
    }

    pub(super) async fn source_given(
        &self,
        subject: &SubjectKey,
        index: IndexState,
    ) -> Result<Source<'_>> {
        Ok(match self.delivery(subject, &index).await? {
            Some(delivery) => Source::Node(delivery),
            None => Source::Store(self.store(), index.condition),
        })
    }

    /// A node's answer, or `None` if the store is to give one.
    pub(super) async fn node_unless_current<'a, T, F>(
        &'a self,
        index: &'a IndexState,
        ask: impl FnOnce(&'a Live, Option<&'a SyncState>) -> F,
    ) -> Result<Option<T>>
    where
        F: Future<Output = Result<NodeAnswer<T>, NoAnswer>>,
    {
        let is_current = index.freshness.status == IndexStatus::Current;
        if let Some(live) = self.resolver.live.as_ref().filter(|_| !is_current) {
            match Box::pin(ask(live, index.condition.sync.as_ref())).await {
                Ok(NodeAnswer { value, age, block }) => {
                    live.high_water.raise(block);
                    self.note_node(age);
                    return Ok(Some(value));
                }
                Err(NoAnswer::NoFreshNode | NoAnswer::Refused) => {}
                // Falling back here would let a flood of requests force stale answers on others.
                Err(no_answer) => return Err(no_answer.into()),
            }
        }
        self.admit_store(index.freshness).map(|()| None)
    }
}

impl From<NoAnswer> for ResolveError {
    fn from(no_answer: NoAnswer) -> Self {
        match no_answer {
            NoAnswer::Busy | NoAnswer::Failed(NodeError::RateLimited { .. }) => {
                Unavailable::NodeBusy.into()
            }
            NoAnswer::Failed(NodeError::TooLarge(limit)) => Limit::NodeAnswer(limit).into(),
            NoAnswer::Failed(error) if error.is_about_the_answer() => {
                Unavailable::NodeFailedCall.into()
            }
            NoAnswer::Failed(_) | NoAnswer::NoFreshNode | NoAnswer::Refused => {
                Unavailable::NodeFailed.into()
            }
        }
    }
}
