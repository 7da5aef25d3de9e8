//! Watches how complete and how recent the store is, with about one read a second.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

use super::freshness::{Freshness, FreshnessPolicy, IndexStatus};
use super::moment::Moment;
use crate::store::{Store, StoreError, StoreStatus, SyncState};
use crate::util::clock::Clock;

const REREAD_AFTER: Duration = Duration::from_secs(1);
/// While one request reads the status again, the others use the last status up to this age.
const MAX_AGE: Duration = Duration::from_secs(2);

pub struct IndexMonitor {
    pub(super) store: Store,
    pub(super) clock: Clock,
    pub(super) policy: FreshnessPolicy,
    last: Mutex<Option<LastRead>>,
    /// The head that a node last reported. A dead indexer cannot record that it is behind.
    node_head: AtomicU64,
}

struct LastRead {
    status: Arc<StoreStatus>,
    at: Moment,
    is_being_reread: bool,
}

/// What the store says of itself, and what that means now.
pub struct IndexState {
    pub stored: Arc<StoreStatus>,
    pub freshness: Freshness,
}

impl IndexState {
    pub fn is_current(&self) -> bool {
        self.freshness.status == IndexStatus::Current
    }

    pub fn is_current_but_lacks(&self, block: u64) -> bool {
        self.is_current() && self.stored.indexed_block() < block
    }

    pub fn sync(&self) -> Option<&SyncState> {
        self.stored.sync.as_ref()
    }
}

impl IndexMonitor {
    pub fn new(store: Store, clock: Clock, policy: FreshnessPolicy) -> Self {
        Self { store, clock, policy, last: Mutex::default(), node_head: AtomicU64::default() }
    }

    /// Every answer waits for this, so none comes from a store in an unknown format.
    pub(super) async fn state(&self) -> Result<IndexState, StoreError> {
        match self.recent_status() {
            Some(status) => Ok(self.state_of(status)),
            None => Box::pin(self.read_state()).await,
        }
    }

    pub async fn read_state(&self) -> Result<IndexState, StoreError> {
        let at = Moment::now();
        let mut status = self.store.status().await?;
        if let Some(sync) = &mut status.sync {
            sync.head = sync.head.max(self.node_head.load(Ordering::Relaxed));
        }
        // An unfilled store is read again each time, so that it answers as soon as an import ends.
        let is_reusable = status.is_whole() || status.own_sync().is_some();
        let status = Arc::new(status);
        *self.last.lock() =
            is_reusable.then(|| LastRead { status: status.clone(), at, is_being_reread: false });
        Ok(self.state_of(status))
    }

    pub(super) fn note_node_head(&self, head: u64) {
        self.node_head.store(head, Ordering::Relaxed);
    }

    /// `None` if this caller is to read the status.
    fn recent_status(&self) -> Option<Arc<StoreStatus>> {
        let mut last = self.last.lock();
        let last = last.as_mut()?;
        let age = Moment::now().since(last.at);
        if age >= MAX_AGE || (age >= REREAD_AFTER && !last.is_being_reread) {
            last.is_being_reread = true;
            return None;
        }
        Some(last.status.clone())
    }

    fn state_of(&self, stored: Arc<StoreStatus>) -> IndexState {
        IndexState { freshness: self.policy.freshness(&stored, self.clock.now()), stored }
    }
}
