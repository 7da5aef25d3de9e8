//! Answers from the store, or from a node in its stead: resolving, proving and searching.

pub mod activity;
mod as_of;
mod budget;
mod cache;
mod credentials;
mod delivery;
mod error;
mod forward;
mod freshness;
mod from_node;
mod gate;
mod health;
mod history;
mod identity;
mod live;
mod moment;
mod point;
mod resolve;
pub mod search;
mod source;
mod versions;
mod view;

pub use as_of::BlockId;
pub use budget::Budget;
pub use error::{Limit, ResolveError, Unavailable};
pub use freshness::IndexStatus;
pub use from_node::SUBJECTS_PER_NODE_REQUEST;
pub use health::{Health, Progress};
pub use history::HistoryPage;
pub use identity::{CONCURRENT_READS, Identity, MAX_PARTIES, MAX_PARTY_BYTES};
pub use resolve::{Depth, Resolution, Status};
pub use versions::{Version, VersionId};
pub use view::{Provenance, View};

use std::sync::atomic::AtomicU64;
use std::time::Duration;

use crate::node::Nodes;
use crate::store::Store;
use crate::util::clock::Clock;

type Result<T, E = ResolveError> = std::result::Result<T, E>;

pub const MEBIBYTE: usize = 1024 * 1024;

#[derive(Debug, Clone)]
pub struct Settings {
    /// For the newest transactions of DIDs. 0 turns the cache off.
    pub cache_bytes: usize,
    /// How much document text the filters of one request may read.
    pub scan_bytes: usize,
    pub scan_time: Duration,
    /// How many parts of the documents table a scan reads at once.
    pub scan_segments: u16,
    /// Whether the store answers before a first sync or an import has filled it.
    pub allow_stale: bool,
    /// The age in seconds past which an index gives an error instead of a stale answer.
    pub max_age: Option<u64>,
    /// Whether the methods that send and follow a transaction are passed on to a node.
    pub forwards: bool,
    /// Whether a caller's next request may go to another process, as in Lambda.
    pub has_copies: bool,
}

impl Settings {
    pub const DEFAULT_CACHE_MB: u32 = 64;
    pub const DEFAULT_SCAN_MB: u32 = 512;
    pub const DEFAULT_SCAN_SECONDS: u32 = 20;

    /// Dynoxide sorts its whole table for each page of a parallel scan, so it gets none.
    pub fn scan_segments_for(is_emulated: bool) -> u16 {
        if is_emulated { 1 } else { 8 }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cache_bytes: Self::DEFAULT_CACHE_MB as usize * MEBIBYTE,
            scan_bytes: Self::DEFAULT_SCAN_MB as usize * MEBIBYTE,
            scan_time: Duration::from_secs(Self::DEFAULT_SCAN_SECONDS.into()),
            scan_segments: Self::scan_segments_for(false),
            allow_stale: false,
            max_age: None,
            forwards: false,
            has_copies: false,
        }
    }
}

/// What requests share. Each asks through a [`View`] of its own.
pub struct Resolver {
    store: Store,
    clock: Clock,
    live: Option<live::Live>,
    settings: Settings,
    policy: freshness::Policy,
    gate: gate::Gate,
    cache: cache::Cache,
    verdicts: identity::Verdicts,
    searches: search::Memory,
    values: search::ValueIndex,
    /// The newest block whose receipts have been held back for the other copies.
    receipts_held_through: AtomicU64,
}

impl Resolver {
    /// With nodes, the store is taken to be filling from them. Makes no request.
    pub fn new(store: Store, clock: Clock, nodes: Option<Nodes>, settings: Settings) -> Self {
        let policy = freshness::Policy {
            expects_sync: nodes.is_some(),
            allows_unfinished: settings.allow_stale,
            max_age: settings.max_age,
        };
        Self {
            live: nodes.map(|nodes| live::Live::new(nodes, clock.clone(), policy)),
            gate: gate::Gate::default(),
            cache: cache::Cache::new(settings.cache_bytes),
            verdicts: identity::Verdicts::new(settings.cache_bytes / 2),
            searches: search::Memory::default(),
            values: search::ValueIndex::new(store.clone()),
            receipts_held_through: AtomicU64::default(),
            store,
            clock,
            settings,
            policy,
        }
    }

    /// Makes the reads that the first answer would otherwise wait for.
    pub async fn warm_up(&self) -> Result<()> {
        self.gate.refresh(&self.store).await?;
        Ok(())
    }
}
