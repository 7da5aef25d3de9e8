//! One request's view of the chain. It chooses the source of each read, and remembers them.

use std::sync::Arc;

use serde_json::value::RawValue;

use super::freshness::{Freshness, IndexStatus};
use super::live::{Live, Outcome, Silence};
use super::source::Source;
use super::{Budget, Limit, ResolveError, Resolver, Result, Withheld};
use crate::did::{SubjectKey, Time};
use crate::locked::Locked;
use crate::node::{Forwardable, NodeError, Relayed};
use crate::store::{Condition, Store, SyncState};

pub struct View {
    pub(super) resolver: Arc<Resolver>,
    provenance: Locked<Option<Provenance>>,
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
    pub condition: Arc<Condition>,
    pub freshness: Freshness,
}

impl View {
    pub fn new(resolver: Arc<Resolver>) -> Self {
        Self { resolver, provenance: Locked::default() }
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

    pub(super) async fn index_state(&self) -> Result<IndexState> {
        Ok(self.judge(self.resolver.gate.condition(self.store()).await?))
    }

    pub(super) fn judge(&self, condition: Arc<Condition>) -> IndexState {
        IndexState { freshness: self.resolver.policy.judge(&condition, self.now()), condition }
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

    fn note(&self, new: Provenance) {
        let mut noted = self.provenance.lock();
        let old = noted.unwrap_or(new);
        *noted = Some(Provenance {
            is_from_node: old.is_from_node || new.is_from_node,
            is_stale: old.is_stale || new.is_stale,
            age: old.age.max(new.age),
        });
    }

    /// `None` unless forwarding is on.
    pub async fn forward(
        &self,
        method: Forwardable,
        params: Option<&RawValue>,
    ) -> Result<Option<Relayed>> {
        let Some(live) = self.resolver.live.as_ref().filter(|_| self.resolver.settings.forwards)
        else {
            return Ok(None);
        };
        let condition = self.index_state().await?.condition;
        let (relayed, age) = live.forward(method, params, condition.sync.as_ref()).await?;
        self.note(Provenance {
            is_from_node: true,
            is_stale: !self.resolver.policy.is_recent(age),
            age: Some(age),
        });
        Ok(Some(relayed))
    }

    /// Where a subject's present history is to be read.
    pub(super) async fn source(&self, subject: &SubjectKey) -> Result<Source<'_>> {
        let index = self.index_state().await?;
        let delivered =
            self.node_unless_current(&index, |live, ours| live.history(subject, ours)).await?;
        Ok(delivered.map_or(Source::Store(self.store(), index.condition.format), Source::Node))
    }

    /// A node's answer, or `None` if the store is to give one.
    pub(super) async fn node_unless_current<'a, T, F: Future<Output = Outcome<T>>>(
        &'a self,
        index: &'a IndexState,
        ask: impl FnOnce(&'a Live, Option<&'a SyncState>) -> F,
    ) -> Result<Option<T>> {
        let is_current = index.freshness.status == IndexStatus::Current;
        if let Some(live) = self.resolver.live.as_ref().filter(|_| !is_current) {
            match Box::pin(ask(live, index.condition.sync.as_ref())).await {
                Ok((answer, age)) => {
                    self.note(Provenance { is_from_node: true, is_stale: false, age: Some(age) });
                    return Ok(Some(answer));
                }
                Err(Silence::NoFreshNode) => {}
                // Falling back here would let a flood of requests force stale answers on others.
                Err(silence) => return Err(silence.into()),
            }
        }
        self.admit_store(index.freshness).map(|()| None)
    }
}

impl From<Silence> for ResolveError {
    fn from(silence: Silence) -> Self {
        match silence {
            Silence::Busy => Withheld::NodeBusy.into(),
            Silence::Failed(NodeError::TooLarge(limit)) => Limit::NodeAnswer(limit).into(),
            Silence::Failed(_) | Silence::NoFreshNode => Withheld::NodeFailed.into(),
        }
    }
}
