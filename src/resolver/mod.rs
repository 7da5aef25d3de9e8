//! Answers questions about the chain.
//!
//! A request opens a [`View`], which decides where its answer is read from. Each other module
//! answers one kind of question: it fetches through the view, and leaves the rules to `did` and
//! `verify`.

pub mod activity;
mod budget;
pub mod credential;
pub mod cursor;
mod error;
pub mod forward;
mod freshness;
pub mod health;
pub mod identity;
mod node;
mod request;
pub mod search;
mod settings;
pub mod verification;
mod view;

pub use budget::Budget;
pub use error::{Limit, ResolveError, Unavailable};
pub use freshness::IndexStatus;
pub use request::RequestContext;
pub use settings::{MEBIBYTE, MaxAge, Settings};
pub use view::{AnswerSource, BlockId, Needs, View, Wanted};

use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use crate::node::Nodes;
use crate::store::{Billing, Store};
use crate::util::clock::Clock;
use freshness::FreshnessPolicy;
use node::NodeSource;
use search::Searcher;
use view::StatusMonitor;

type Result<T, E = ResolveError> = std::result::Result<T, E>;

/// The state that requests share. Each request reaches it through a [`RequestContext`].
pub struct Resolver {
    pub billing: Arc<Billing>,
    settings: Settings,
    store: Store,
    clock: Clock,
    policy: FreshnessPolicy,
    monitor: StatusMonitor,
    nodes: Option<NodeSource>,
    searcher: Searcher,
    last_good_trial: Mutex<Option<Instant>>,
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
            billing: Billing::new(
                &store,
                &clock,
                settings.daily_budget.clone(),
                settings.large_requests,
            )
            .into(),
            nodes: nodes.map(|nodes| NodeSource::new(nodes, clock.clone(), policy)),
            searcher: Searcher::new(store.clone(), &settings),
            monitor: StatusMonitor::new(store.clone(), clock.clone(), policy, settings.cache_bytes),
            last_good_trial: Mutex::default(),
            settings,
            store,
            clock,
            policy,
        }
    }

    /// Makes the reads that the first answer would otherwise wait for.
    pub async fn warm_up(&self) -> Result<()> {
        tokio::join!(self.monitor.read(), self.billing.reconcile()).0?;
        Ok(())
    }

    /// The block that no answer may be older than, or 0.
    fn high_water(&self) -> u64 {
        self.nodes.as_ref().map_or(0, |nodes| nodes.pool.high_water.get())
    }
}
