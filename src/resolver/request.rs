//! Hands each kind of question the parts of the resolver that it needs.

use std::sync::Arc;

use parking_lot::Mutex;

use super::identity::Documents;
use super::search::Searcher;
use super::source::cache::NodeHistories;
use super::source::{
    AnswerSource, Forwarder, HealthCheck, Histories, IndexedBlocks, SourceSelector,
};
use super::{Budget, Resolver, Result, Settings};
use crate::store::Store;

/// What one HTTP request remembers between its reads. The calls of a batch share it.
pub struct RequestContext {
    resolver: Arc<Resolver>,
    answer_source: Mutex<Option<AnswerSource>>,
    node_histories: NodeHistories,
}

impl RequestContext {
    pub fn new(resolver: Arc<Resolver>) -> Self {
        Self { resolver, answer_source: Mutex::default(), node_histories: Default::default() }
    }

    pub fn budget(&self) -> Budget {
        Budget::new(&self.resolver.settings)
    }

    /// `None` if nothing was read.
    pub fn answer_source(&self) -> Option<AnswerSource> {
        *self.answer_source.lock()
    }

    /// For an answer that an earlier request worked out.
    pub fn set_answer_source(&self, source: Option<AnswerSource>) {
        *self.answer_source.lock() = source;
    }

    pub fn histories(&self) -> Histories<'_> {
        Histories::new(self.selector(), &self.resolver.newest, &self.node_histories)
    }

    pub fn documents(&self) -> Documents<'_> {
        Documents { histories: self.histories(), proofs: &self.resolver.proofs }
    }

    pub async fn blocks(&self) -> Result<IndexedBlocks<'_>> {
        IndexedBlocks::new(self.selector()).await
    }

    /// For questions that no node can answer. Fails unless the store is fresh enough to.
    pub async fn store(&self) -> Result<&Store> {
        self.blocks().await?.fresh_store()
    }

    /// Fails unless the store is fresh enough to answer.
    pub async fn searcher(&self) -> Result<&Searcher> {
        self.store().await.map(|_| &self.resolver.searcher)
    }

    pub fn health_check(&self) -> HealthCheck<'_> {
        HealthCheck(self.selector())
    }

    /// `None` unless forwarding is on and there is a node.
    pub fn forwarder(&self) -> Option<Forwarder<'_>> {
        let Settings { forwards, has_other_processes, .. } = self.resolver.settings;
        let nodes = self.resolver.nodes.as_ref().filter(|_| forwards)?;
        Some(Forwarder::new(self.selector(), nodes, &self.node_histories, has_other_processes))
    }

    fn selector(&self) -> SourceSelector<'_> {
        SourceSelector::new(&self.resolver.index, self.resolver.nodes.as_ref(), &self.answer_source)
    }
}
