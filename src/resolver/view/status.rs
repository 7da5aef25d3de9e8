//! Reads the store's status, and decides for how long it and all that was read under it hold.
//!
//! A write raises the store's revision, and may do so before its other items show. So a revision
//! is **settled** only once it has stood for [`Store::settling_time`]. The readings of a settled
//! revision share one cache. Any other reading has a cache of its own, which ends with it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

use super::RevisionCache;
use crate::resolver::freshness::{FreshnessPolicy, IndexStatus};
use crate::store::{Store, StoreError, StoreStatus};
use crate::util::clock::Clock;
use crate::util::moment::Moment;

/// No view opens on an older reading, so no answer is a second behind a write.
const MAX_AGE: Duration = Duration::from_millis(950);
/// One request renews a reading of this age, so that under load the others never wait for one.
const RENEW_AFTER: Duration = Duration::from_millis(750);
/// A reading this young stands for a new one that shows the same, so that it keeps its cache.
const SAME_READING: Duration = Duration::from_millis(500);

pub struct StatusMonitor {
    store: Store,
    clock: Clock,
    policy: FreshnessPolicy,
    cache_bytes: usize,
    last: Mutex<Option<Arc<Reading>>>,
    /// The head that a node last reported. A dead indexer cannot record that it is behind.
    node_head: AtomicU64,
}

/// The status as one request to the store gave it.
pub struct Reading {
    pub status: StoreStatus,
    pub(super) cache: Arc<RevisionCache>,
    pub(super) was_current: bool,
    began: Moment,
    revision_settles: Moment,
    is_being_renewed: AtomicBool,
}

impl Reading {
    pub fn is_current_but_lacks(&self, block: u64) -> bool {
        self.was_current && self.status.indexed_block() < block
    }

    pub(super) fn has_settled_by(&self, moment: Moment) -> bool {
        self.settles_in(moment).is_zero()
    }

    pub(super) fn settles_in(&self, now: Moment) -> Duration {
        self.revision_settles.since(now)
    }

    /// The cache that a later reading of the same revision inherits.
    pub(super) fn settled_cache(&self) -> Option<&Arc<RevisionCache>> {
        self.has_settled_by(self.began).then_some(&self.cache)
    }
}

impl StatusMonitor {
    pub fn new(store: Store, clock: Clock, policy: FreshnessPolicy, cache_bytes: usize) -> Self {
        let (last, node_head) = Default::default();
        Self { store, clock, policy, cache_bytes, last, node_head }
    }

    pub(super) fn last(&self) -> Option<Arc<Reading>> {
        self.last.lock().clone()
    }

    /// False if the caller is to read the status again.
    pub(super) fn may_reuse(&self, reading: &Reading) -> bool {
        // An unfilled store is read again each time, so that it answers as soon as an import ends.
        let is_filled = reading.status.is_whole() || reading.status.own_sync().is_some();
        let age = self.clock.moment().since(reading.began);
        let is_left_to_another = || reading.is_being_renewed.swap(true, Ordering::Relaxed);
        is_filled && age < MAX_AGE && (age < RENEW_AFTER || is_left_to_another())
    }

    /// Also checks the format, so no answer comes from a store in an unknown one.
    pub async fn read(&self) -> Result<Arc<Reading>, StoreError> {
        let began = self.clock.moment();
        let mut status = self.store.status().await?;
        if let Some(sync) = &mut status.sync {
            sync.head = sync.head.max(self.node_head.load(Ordering::Relaxed));
        }
        let same = self.last().filter(|last| last.status.revision == status.revision);
        if let Some(last) = &same
            && last.status == status
            && began.since(last.began) < SAME_READING
        {
            return Ok(last.clone());
        }
        let inherited = same.as_ref().and_then(|last| last.settled_cache().cloned());
        let settles_if_new = self.clock.moment().later_by(self.store.settling_time);
        let freshness = self.policy.freshness(&status, self.clock.now());
        let reading = Arc::new(Reading {
            status,
            cache: inherited.unwrap_or_else(|| RevisionCache::new(self.cache_bytes).into()),
            was_current: freshness.status == IndexStatus::Current,
            began,
            revision_settles: same.map_or(settles_if_new, |last| last.revision_settles),
            is_being_renewed: AtomicBool::default(),
        });
        let mut last = self.last.lock();
        // A slow reply must not displace a later one.
        if last.as_ref().is_none_or(|last| last.began.since(began).is_zero()) {
            *last = Some(reading.clone());
        }
        Ok(reading)
    }

    pub fn note_node_head(&self, head: u64) {
        self.node_head.store(head, Ordering::Relaxed);
    }
}
