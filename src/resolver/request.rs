//! Hands each kind of question the parts of the resolver that it needs.

use std::sync::Arc;

use parking_lot::Mutex;

use super::identity::Documents;
use super::search::{Pace, Searcher};
use super::source::cache::{FetchedHistories, NodeBlocks};
use super::source::{
    AnswerSource, Forwarder, HealthCheck, Histories, IndexedBlocks, SourceSelector, beside_status,
};
use super::{Budget, ResolveError, Resolver, Result, Settings};
use crate::store::Store;

/// What one HTTP request remembers between its reads. The calls of a batch share it.
pub struct RequestContext {
    resolver: Arc<Resolver>,
    answer_source: Mutex<Option<AnswerSource>>,
    fetched: FetchedHistories,
    node_blocks: NodeBlocks,
}

impl RequestContext {
    pub fn new(resolver: Arc<Resolver>) -> Self {
        Self {
            resolver,
            answer_source: Mutex::default(),
            fetched: FetchedHistories::default(),
            node_blocks: NodeBlocks::default(),
        }
    }

    pub fn budget(&self) -> Budget {
        Budget::new(&self.resolver.settings)
    }

    pub fn has_gateway_limits(&self) -> bool {
        self.resolver.settings.has_gateway_limits
    }

    /// `None` if nothing was read.
    pub fn answer_source(&self) -> Option<AnswerSource> {
        *self.answer_source.lock()
    }

    /// For an answer that an earlier request worked out.
    pub fn set_answer_source(&self, source: Option<AnswerSource>) {
        *self.answer_source.lock() = source;
    }

    /// Runs `read` without waiting for the store's status first. It may run twice, so it must
    /// change nothing.
    pub async fn read<T, E, F>(&self, read: impl Fn() -> F) -> Result<T, E>
    where
        F: Future<Output = Result<T, E>>,
        E: From<ResolveError>,
    {
        beside_status(self.selector(), read).await
    }

    pub fn histories(&self) -> Histories<'_> {
        Histories::new(self.selector(), &self.resolver.newest, &self.fetched)
    }

    pub fn documents(&self) -> Documents<'_> {
        Documents { histories: self.histories(), proofs: &self.resolver.proofs }
    }

    pub async fn blocks(&self) -> Result<IndexedBlocks<'_>> {
        IndexedBlocks::new(self.selector(), &self.node_blocks).await
    }

    /// For questions that no node can answer. Fails unless the store is fresh enough to.
    pub async fn store(&self) -> Result<&Store> {
        self.blocks().await?.fresh_store()
    }

    /// Fails unless the store is fresh enough to answer.
    pub async fn searcher(&self) -> Result<&Searcher> {
        self.store().await.map(|_| &self.resolver.searcher)
    }

    pub fn search_pace(&self) -> &Pace {
        &self.resolver.searcher.pace
    }

    pub fn health_check(&self) -> HealthCheck<'_> {
        HealthCheck(self.selector())
    }

    /// `None` unless forwarding is on and there is a node.
    pub fn forwarder(&self) -> Option<Forwarder<'_>> {
        let Settings { forwards, has_other_processes, .. } = self.resolver.settings;
        let nodes = self.resolver.nodes.as_ref().filter(|_| forwards)?;
        Some(Forwarder::new(self.selector(), nodes, &self.fetched, has_other_processes))
    }

    fn selector(&self) -> SourceSelector<'_> {
        SourceSelector::new(&self.resolver.index, self.resolver.nodes.as_ref(), &self.answer_source)
    }
}
