//! Which source a view reads, and the record of that for the response's headers.

use serde::{Deserialize, Serialize};

use super::View;
use crate::resolver::node::{NoAnswer, NodeAnswer, NodeSource, Outcome};
use crate::resolver::{Result, Unavailable};
use crate::store::{Store, SyncState};

/// Where the present state of a subject comes from. Only the store has searches and past blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Store,
    Node,
}

/// Where an answer came from. In a batch, each field holds the worst of its calls'.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct AnswerSource {
    pub is_from_node: bool,
    pub is_stale: bool,
    /// The age in seconds of the newest block that the source knew.
    pub age: Option<u64>,
}

impl View {
    /// Fails unless the store is fresh enough to answer.
    pub fn store(&self) -> Result<&Store> {
        self.admit_store()?;
        self.store_at_any_age()
    }

    /// As [`Self::store`], for what only the current format has.
    pub fn migrated_store(&self) -> Result<&Store> {
        if self.status().migration.is_some() {
            return Err(Unavailable::Migrating.into());
        }
        self.store()
    }

    /// What an indexed block holds stays true however stale the index is.
    pub(super) fn store_at_any_age(&self) -> Result<&Store> {
        self.require_migrated()?;
        let (is_stale, age) = (!self.is_current(), self.freshness.age);
        self.request.add_answer_source(AnswerSource { is_from_node: false, is_stale, age });
        Ok(&self.resolver().store)
    }

    pub(super) fn admit_store(&self) -> Result<(), Unavailable> {
        self.require_migrated()?;
        self.resolver().policy.admit(self.freshness)
    }

    fn require_migrated(&self) -> Result<(), Unavailable> {
        if self.status().lacks().histories { Err(Unavailable::Migrating) } else { Ok(()) }
    }

    pub(in crate::resolver) fn reads_store(&self) -> bool {
        self.source.get() == Some(&Source::Store)
    }

    /// A node's answer, or `None` if the view reads the store.
    pub(super) async fn ask_nodes<'a, T, F: Future<Output = Outcome<T>>>(
        &'a self,
        ask: impl FnOnce(&'a NodeSource, Option<&'a SyncState>) -> F,
    ) -> Result<Option<T>> {
        let nodes = self.resolver().nodes.as_ref().filter(|_| !self.reads_store());
        let Some(nodes) = nodes else { return Ok(None) };
        let outcome = Box::pin(ask(nodes, self.sync())).await;
        // No other failure chooses the store, or a flood could force stale answers on others.
        let has_no_node = matches!(outcome, Err(NoAnswer::NoFreshNode | NoAnswer::Refused));
        self.source.get_or_init(|| if has_no_node { Source::Store } else { Source::Node });
        if self.reads_store() {
            return Ok(None);
        }
        let NodeAnswer { value, age, block } = outcome?;
        nodes.pool.high_water.raise(block);
        self.record_node(age);
        Ok(Some(value))
    }

    pub(in crate::resolver) fn record_node(&self, age: u64) {
        let (is_stale, age) = (!self.resolver().policy.is_recent(age), Some(age));
        self.request.add_answer_source(AnswerSource { is_from_node: true, is_stale, age });
    }
}
