//! Answers questions about the chain.
//!
//! [`source`] decides where an answer is read from. Each other folder answers one kind of
//! question: it fetches through the handle that it is given, and leaves the rules to `did` and
//! `verify`.

pub mod activity;
mod budget;
pub mod credential;
mod error;
pub mod identity;
mod request;
pub mod search;
mod settings;
pub mod source;
pub mod verification;

pub use budget::Budget;
pub use error::{Limit, ResolveError, Unavailable};
pub use request::RequestContext;
pub use settings::{MEBIBYTE, MaxAge, Settings};

use crate::node::Nodes;
use crate::store::Store;
use crate::util::clock::Clock;
use search::Searcher;
use source::cache::{NewestCache, ProofCache};
use source::{FreshnessPolicy, IndexMonitor, NodeSource};

type Result<T, E = ResolveError> = std::result::Result<T, E>;

/// The state that requests share. Each request reaches it through a [`RequestContext`].
pub struct Resolver {
    settings: Settings,
    index: IndexMonitor,
    nodes: Option<NodeSource>,
    newest: NewestCache,
    proofs: ProofCache,
    searcher: Searcher,
}

impl Resolver {
    /// If there are nodes, an indexer is assumed to be filling the store from them.
    pub fn new(store: Store, clock: Clock, nodes: Option<Nodes>, settings: Settings) -> Self {
        let policy = FreshnessPolicy {
            expects_sync: nodes.is_some(),
            allows_unfinished: settings.allow_stale,
            max_age: settings.max_age,
        };
        Self {
            nodes: nodes.map(|nodes| NodeSource::new(nodes, clock.clone(), policy)),
            newest: NewestCache::new(settings.cache_bytes),
            proofs: ProofCache::new(settings.cache_bytes / 2),
            searcher: Searcher::new(store.clone(), &settings),
            index: IndexMonitor::new(store, clock, policy),
            settings,
        }
    }

    /// Makes the reads that the first answer would otherwise wait for.
    pub async fn warm_up(&self) -> Result<()> {
        self.index.read_state().await?;
        Ok(())
    }
}
