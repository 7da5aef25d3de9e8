//! The newest transactions of recently resolved DIDs, never more than a second behind a write.
//!
//! An entry is good for a second after it was read. Under load, one read of the store's
//! generation vouches for every entry that was read in that generation, for another second.
//! A generation must have settled first: DynamoDB can show a transaction's counter to one query
//! before it shows the transaction's items to the next.

use std::sync::Arc;
use std::time::Duration;

use quick_cache::Weighter;

use super::moment::Moment;
use crate::did::SubjectKey;
use crate::store::{Entry, Store};
use crate::util::locked::Locked;

const MAX_AGE: Duration = Duration::from_millis(950);
const RENEW_AFTER: Duration = Duration::from_millis(500);
/// With fewer aged hits than this between renewals, reading the generation saves nothing.
const AGED_HITS_WORTH_A_RENEWAL: u32 = 8;
const TYPICAL_ENTRY_BYTES: usize = 2500;

/// Newest first.
pub(super) type Tip = Arc<[Entry]>;

pub(super) struct Cache {
    tips: Option<quick_cache::sync::Cache<SubjectKey, Cached, ByLength>>,
    watch: Locked<Watch>,
}

#[derive(Clone)]
struct Cached {
    tip: Tip,
    ticket: Ticket,
    /// The store held at least the blocks through this one when it was read.
    indexed: u64,
}

/// What was known just before a read.
#[derive(Clone, Copy)]
pub(super) struct Ticket {
    at: Moment,
    generation: Option<u64>,
}

struct Watch {
    seen: Ticket,
    /// When that generation was first read.
    seen_since: Moment,
    period_began: Moment,
    aged_hits: u32,
}

#[derive(Clone)]
struct ByLength;

impl Weighter<SubjectKey, Cached> for ByLength {
    fn weight(&self, key: &SubjectKey, cached: &Cached) -> u64 {
        const OVERHEAD: usize = 512;
        let entries = cached.tip.iter().map(|entry| entry.json.capacity() + OVERHEAD);
        (key.as_str().len() + entries.sum::<usize>()) as u64
    }
}

impl Cache {
    pub fn new(bytes: usize) -> Self {
        let items = bytes / TYPICAL_ENTRY_BYTES + 1;
        let now = Moment::now();
        let seen = Ticket { at: now, generation: None };
        Self {
            tips: (bytes > 0)
                .then(|| quick_cache::sync::Cache::with_weighter(items, bytes as u64, ByLength)),
            watch: Locked::new(Watch { seen, seen_since: now, period_began: now, aged_hits: 0 }),
        }
    }

    /// Nothing that was read before the store had the block `high_water`.
    pub async fn get(&self, subject: &SubjectKey, high_water: u64, store: &Store) -> Option<Tip> {
        let cached = self.tips.as_ref()?.get(subject);
        let Cached { tip, ticket, .. } = cached.filter(|cached| cached.indexed >= high_water)?;
        let now = Moment::now();
        if now.since(ticket.at) < MAX_AGE {
            return Some(tip);
        }
        let (mut seen, is_due) = self.note_aged_hit(now);
        if is_due {
            seen = Ticket { at: now, generation: Some(Box::pin(store.generation()).await.ok()?) };
            let mut watch = self.watch.lock();
            if watch.seen.generation != seen.generation {
                watch.seen_since = Moment::now();
            }
            watch.seen = seen;
        }
        let is_unchanged = ticket.generation.is_some() && ticket.generation == seen.generation;
        let is_current = is_unchanged && now.since(seen.at) < MAX_AGE;
        is_current.then_some(tip)
    }

    /// Returns the generation last seen, and whether this caller should read it again.
    fn note_aged_hit(&self, now: Moment) -> (Ticket, bool) {
        let mut watch = self.watch.lock();
        watch.aged_hits = watch.aged_hits.saturating_add(1);
        let period = now.since(watch.period_began);
        let is_due = period >= RENEW_AFTER && watch.aged_hits >= AGED_HITS_WORTH_A_RENEWAL;
        if is_due || period >= MAX_AGE {
            (watch.period_began, watch.aged_hits) = (now, 0);
        }
        (watch.seen, is_due)
    }

    /// Take it before the read whose result goes to [`Cache::put`].
    pub fn ticket(&self) -> Ticket {
        let (at, watch) = (Moment::now(), self.watch.lock());
        Ticket {
            at,
            generation: watch
                .seen
                .generation
                .filter(|_| at.since(watch.seen_since) >= Store::SETTLING_TIME),
        }
    }

    pub fn put(&self, subject: SubjectKey, tip: Tip, ticket: Ticket, indexed: u64) {
        if let Some(tips) = &self.tips {
            tips.insert(subject, Cached { tip, ticket, indexed });
        }
    }

    pub fn forget(&self, subject: &SubjectKey) {
        if let Some(tips) = &self.tips {
            tips.remove(subject);
        }
    }
}
