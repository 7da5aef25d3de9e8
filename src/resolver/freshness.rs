//! The rules for when the store is fresh enough to answer.

use crate::did::Time;
use crate::resolver::{MaxAge, Unavailable};
use crate::store::StoreStatus;

/// An index may miss two runs of the indexer function before it is stale.
const STALE_SECONDS: u64 = 120;
/// As many blocks as the chain can make in [`STALE_SECONDS`].
pub(super) const STALE_BLOCKS: u64 = 24;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IndexStatus {
    /// Nothing has ever filled the store.
    Empty,
    /// The first sync, a restore, or a migration that every answer needs has not finished.
    Syncing,
    Stale,
    Current,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Freshness {
    pub status: IndexStatus,
    /// The age in seconds of the newest block that the store is whole through, if it knows one.
    pub age: Option<u64>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct FreshnessPolicy {
    /// Whether an indexer is meant to be filling the store.
    pub expects_sync: bool,
    pub allows_unfinished: bool,
    pub max_age: Option<MaxAge>,
}

impl FreshnessPolicy {
    pub fn freshness(self, stored: &StoreStatus, now: Time) -> Freshness {
        let age = stored.as_of().map(|time| now.seconds_since(time));
        let is_old = age.is_some_and(|age| !self.is_recent(age));
        let status = match stored.own_sync() {
            _ if stored.unfinished_import.is_some() || stored.lacks().histories => {
                IndexStatus::Syncing
            }
            Some(state) if !state.caught_up => IndexStatus::Syncing,
            Some(state) if is_old || state.lag() > STALE_BLOCKS => IndexStatus::Stale,
            Some(state) if state.is_disputed() => IndexStatus::Stale,
            Some(_) => IndexStatus::Current,
            None if self.expects_sync => IndexStatus::Syncing,
            None if !stored.is_imported => IndexStatus::Empty,
            None if is_old => IndexStatus::Stale,
            None => IndexStatus::Current,
        };
        Freshness { status, age }
    }

    /// Whether a block of this age can be the head of a chain that is running.
    pub fn is_recent(self, age: u64) -> bool {
        match self.max_age {
            Some(MaxAge::Seconds(max @ 1..STALE_SECONDS)) => age <= max,
            _ => age <= STALE_SECONDS,
        }
    }

    /// Whether the store may answer, when no node does.
    pub fn admit(self, Freshness { status, age }: Freshness) -> Result<(), Unavailable> {
        let default = match status {
            IndexStatus::Current => return Ok(()),
            IndexStatus::Stale => MaxAge::DEFAULT,
            IndexStatus::Empty if !self.allows_unfinished => return Err(Unavailable::Empty),
            IndexStatus::Syncing if !self.allows_unfinished => return Err(Unavailable::Unfinished),
            // Whoever asks for answers from an unfinished store knows that they are old.
            IndexStatus::Empty | IndexStatus::Syncing => MaxAge::Unlimited,
        };
        match self.max_age.unwrap_or(default) {
            MaxAge::Seconds(max) if max == 0 || age.is_none_or(|age| age > max) => {
                Err(Unavailable::TooOld(max))
            }
            MaxAge::Seconds(_) | MaxAge::Unlimited => Ok(()),
        }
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
        let within = |seconds| FreshnessPolicy { max_age: Some(MaxAge::Seconds(seconds)), ..plain };
        let unlimited = FreshnessPolicy { max_age: Some(MaxAge::Unlimited), ..plain };
        let unfinished = |age| StoreStatus { unfinished_import: Some(1), ..synced(age, 0) };
        let imported = StoreStatus { is_imported: true, ..StoreStatus::default() };
        let cases = [
            (plain, StoreStatus::default(), Empty, false),
            (lenient, StoreStatus::default(), Empty, true),
            (plain, imported.clone(), Current, true),
            (within(1), imported.clone(), Current, true),
            (with_node, imported, Syncing, false),
            (plain, unfinished(0), Syncing, false),
            (lenient, unfinished(9000), Syncing, true),
            (
                FreshnessPolicy { allows_unfinished: true, ..within(600) },
                unfinished(601),
                Syncing,
                false,
            ),
            (plain, synced(120, 24), Current, true),
            (plain, synced(-500, 0), Current, true),
            (plain, synced(121, 0), Stale, true),
            (plain, synced(0, 25), Stale, true),
            (plain, synced(600, 0), Stale, true),
            (plain, synced(601, 0), Stale, false),
            (lenient, synced(601, 0), Stale, false),
            (unlimited, synced(9000, 0), Stale, true),
            (within(9000), synced(9000, 0), Stale, true),
            (within(30), synced(31, 0), Stale, false),
            (within(0), synced(120, 0), Current, true),
            (within(0), synced(121, 0), Stale, false),
            (plain, restored(120), Current, true),
            (plain, restored(600), Stale, true),
            (plain, restored(601), Stale, false),
            (unlimited, restored(9000), Stale, true),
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
