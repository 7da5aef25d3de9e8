//! The rules for when the store is fresh enough to answer.

use crate::did::Time;
use crate::resolver::Unavailable;
use crate::store::StoreStatus;

/// An index may miss two runs of the indexer function before it is stale.
const STALE_SECONDS: u64 = 120;
/// As many blocks as the chain can make in [`STALE_SECONDS`].
pub(super) const STALE_BLOCKS: u64 = 24;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IndexStatus {
    /// Nothing has ever filled the store.
    Empty,
    /// The first sync or a restore has not finished.
    Syncing,
    Stale,
    Current,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Freshness {
    pub status: IndexStatus,
    /// The age in seconds of the newest indexed block. A store that follows no chain has none.
    pub age: Option<u64>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct FreshnessPolicy {
    /// Whether an indexer is meant to be filling the store.
    pub expects_sync: bool,
    pub allows_unfinished: bool,
    pub max_age: Option<u64>,
}

impl FreshnessPolicy {
    pub fn freshness(self, stored: &StoreStatus, now: Time) -> Freshness {
        let checkpoint = stored.sync.as_ref().and_then(|state| state.checkpoint());
        let age = checkpoint.map(|block| now.seconds_since(Time::from_seconds(block.time)));
        let is_old = age.is_some_and(|age| !self.is_recent(age));
        let status = match stored.own_sync() {
            _ if stored.unfinished_import.is_some() => IndexStatus::Syncing,
            Some(state) if !state.caught_up => IndexStatus::Syncing,
            Some(state) if is_old || state.lag() > STALE_BLOCKS => IndexStatus::Stale,
            Some(state) if state.is_disputed() => IndexStatus::Stale,
            Some(_) => IndexStatus::Current,
            None if self.expects_sync => IndexStatus::Syncing,
            None if !stored.is_imported => IndexStatus::Empty,
            // A restored export is as current as it was meant to be, unless an age was asked for.
            None if is_old && self.is_past_max_age(age) => IndexStatus::Stale,
            None => IndexStatus::Current,
        };
        Freshness { status, age }
    }

    /// Whether a block of this age can be the head of a chain that is running.
    pub fn is_recent(self, age: u64) -> bool {
        match self.max_age {
            Some(max @ 1..STALE_SECONDS) => age <= max,
            _ => age <= STALE_SECONDS,
        }
    }

    /// Whether the store may answer, when no node does.
    pub fn admit(self, Freshness { status, age }: Freshness) -> Result<(), Unavailable> {
        match (status, self.max_age) {
            (IndexStatus::Current, _) => Ok(()),
            (IndexStatus::Empty, _) if !self.allows_unfinished => Err(Unavailable::Empty),
            (IndexStatus::Syncing, _) if !self.allows_unfinished => Err(Unavailable::Unfinished),
            (_, Some(max)) if max == 0 || age.is_none_or(|age| age > max) => {
                Err(Unavailable::TooOld(max))
            }
            _ => Ok(()),
        }
    }

    fn is_past_max_age(self, age: Option<u64>) -> bool {
        self.max_age.is_some_and(|max| age > Some(max))
    }
}

#[cfg(test)]
mod tests {
    use super::IndexStatus::*;
    use super::*;
    use crate::store::{Checkpoint, SyncState};

    const NOW: i64 = 1_000_000;

    fn synced(age: i64, lag: u64) -> StoreStatus {
        let hash = format!("0x{:064}", 0).parse().unwrap();
        let trail = vec![Checkpoint { number: 100, hash, time: NOW - age }];
        let state = SyncState {
            trail,
            head: 100 + lag,
            checked_at: NOW,
            caught_up: true,
            ..Default::default()
        };
        StoreStatus { sync: Some(state), ..StoreStatus::default() }
    }

    fn restored(age: i64) -> StoreStatus {
        let sync =
            synced(age, 0).sync.map(|state| SyncState { checked_at: 0, caught_up: false, ..state });
        StoreStatus { sync, is_imported: true, ..StoreStatus::default() }
    }

    #[test]
    fn each_state_of_the_store_has_its_status_and_its_admission() {
        let plain = FreshnessPolicy::default();
        let with_node = FreshnessPolicy { expects_sync: true, ..plain };
        let lenient = FreshnessPolicy { allows_unfinished: true, ..plain };
        let within = |seconds| FreshnessPolicy { max_age: Some(seconds), ..plain };
        let imported = StoreStatus { is_imported: true, ..StoreStatus::default() };
        let cases = [
            (plain, StoreStatus::default(), Empty, false),
            (lenient, StoreStatus::default(), Empty, true),
            (plain, imported.clone(), Current, true),
            (within(1), imported.clone(), Current, true),
            (with_node, imported, Syncing, false),
            (plain, StoreStatus { unfinished_import: Some(1), ..synced(0, 0) }, Syncing, false),
            (plain, synced(120, 24), Current, true),
            (plain, synced(-500, 0), Current, true),
            (plain, synced(121, 0), Stale, true),
            (plain, synced(0, 25), Stale, true),
            (within(600), synced(600, 0), Stale, true),
            (within(600), synced(601, 0), Stale, false),
            (within(30), synced(31, 0), Stale, false),
            (within(0), synced(120, 0), Current, true),
            (within(0), synced(121, 0), Stale, false),
            (plain, restored(9000), Current, true),
            (within(600), restored(9000), Stale, false),
            (with_node, restored(0), Syncing, false),
        ];
        for (row, (policy, stored, status, is_admitted)) in cases.into_iter().enumerate() {
            let freshness = policy.freshness(&stored, Time::from_seconds(NOW));
            assert_eq!(
                (freshness.status, policy.admit(freshness).is_ok()),
                (status, is_admitted),
                "row {row}"
            );
        }
    }
}
