//! The keys and controllers that a DID has had, by time.

use std::collections::BTreeSet;

use crate::did::{ChainTime, DidUrl, PublicKey, SubjectKey};

/// A key with the id that a document gives it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct NamedKey {
    pub id: DidUrl,
    pub point: PublicKey,
}

#[derive(Debug, Default)]
pub struct Timeline {
    /// Oldest first. A new one starts only when something changes.
    periods: Vec<Period>,
    bytes: usize,
}

#[derive(Debug)]
struct Period {
    since: ChainTime,
    /// The authentication keys, apart from a default key.
    keys: Vec<NamedKey>,
    controllers: BTreeSet<SubjectKey>,
}

impl Timeline {
    pub(super) fn record(
        &mut self,
        since: ChainTime,
        keys: Vec<NamedKey>,
        controllers: BTreeSet<SubjectKey>,
    ) {
        if self.periods.last().is_some_and(|it| it.keys == keys && it.controllers == controllers) {
            return;
        }
        let ids = keys.iter().map(|key| key.id.to_string().len());
        let lengths = ids.chain(controllers.iter().map(|did| did.as_str().len()));
        self.bytes += lengths.map(|length| length + size_of::<NamedKey>()).sum::<usize>();
        self.periods.push(Period { since, keys, controllers });
    }

    pub(super) fn forget_all_but_latest(&mut self) {
        self.periods.drain(..self.periods.len().saturating_sub(1));
        self.bytes = 0;
    }

    pub(super) fn is_empty(&self) -> bool {
        self.periods.is_empty()
    }

    /// Roughly the memory that this takes.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn latest_keys(&self) -> &[NamedKey] {
        self.periods.last().map_or(&[], |period| &period.keys)
    }

    pub(super) fn latest_keys_and(&self, more: &[NamedKey]) -> Vec<NamedKey> {
        let latest = self.latest_keys();
        latest.iter().chain(more.iter().filter(|key| !latest.contains(key))).cloned().collect()
    }

    pub(super) fn had_controller(&self, controller: &SubjectKey, at: ChainTime) -> bool {
        self.in_force(at).iter().any(|period| period.controllers.contains(controller))
    }

    pub(super) fn keys_at(&self, id: &DidUrl, at: ChainTime) -> impl Iterator<Item = PublicKey> {
        let keys = self.in_force(at).iter().flat_map(|period| &period.keys);
        keys.filter_map(move |key| (key.id == *id).then_some(key.point))
    }

    fn in_force(&self, at: ChainTime) -> &[Period] {
        at.in_force(&self.periods, |period| period.since)
    }
}
