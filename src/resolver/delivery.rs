//! A history in memory, made of what a node lists and what the store holds. A node adds to the
//! store's transactions, and never takes from them.

use std::collections::HashSet;
use std::sync::Arc;

use super::live::ListedHistory;
use super::{Limit, ResolveError, Unavailable};
use crate::did::{DidUrl, Network, SubjectKey, Transaction, Txid, union};
use crate::node::NodeError;
use crate::store::Entry;

#[derive(Clone)]
pub(super) struct Delivery {
    /// Newest first.
    pub entries: Arc<[Entry]>,
    /// Why there may be earlier ones.
    pub gap: Option<Gap>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Gap {
    /// They exceed this many bytes.
    TooLarge(usize),
    NodeFailed,
}

/// What the store holds for a subject.
pub(super) struct StoredHistory {
    /// Oldest first.
    pub transactions: Vec<Transaction>,
    /// Why there may be earlier ones.
    pub gap: Option<Gap>,
    /// False in a store that an import has left half filled.
    pub is_contiguous: bool,
}

impl Delivery {
    pub fn merged(
        subject: &SubjectKey,
        listed: ListedHistory,
        stored: StoredHistory,
        network: Network,
    ) -> Self {
        let gap = gap_in(&listed, &stored);
        let history = union(listed.transactions, stored.transactions);
        let mut entries = Entry::served(subject, &history, network);
        let first_after_gap = gap.as_ref().and_then(|(_, txid)| txid.as_ref());
        if let Some(position) = entries.iter().position(|it| Some(&it.txid) == first_after_gap) {
            entries.truncate(position + 1);
        }
        Self { entries: entries.into(), gap: gap.map(|(gap, _)| gap) }
    }

    pub fn bytes(&self) -> usize {
        self.entries.iter().map(|entry| entry.json.len()).sum()
    }
}

/// Why the two together may lack transactions, and the oldest one after those.
fn gap_in(listed: &ListedHistory, stored: &StoredHistory) -> Option<(Gap, Option<Txid>)> {
    let oldest = |history: &[Transaction]| history.first().map(|oldest| oldest.txid.clone());
    let is_stored = |txid: &Txid| stored.transactions.iter().any(|each| each.txid == *txid);
    let joins_the_store = listed.transactions.first().is_some_and(|oldest| {
        is_stored(&oldest.txid) || oldest.follows().is_some_and(|previous| is_stored(&previous))
    });
    match &listed.gap {
        Some(error) if !(joins_the_store && stored.is_contiguous) => {
            let gap = match error {
                NodeError::TooLarge(limit) => Gap::TooLarge(*limit),
                _ => Gap::NodeFailed,
            };
            Some((gap, oldest(&listed.transactions)))
        }
        _ => stored.gap.map(|gap| (gap, oldest(&stored.transactions))),
    }
}

/// Both lists of declared ids, and the result, are newest first.
pub(super) fn merged_declarations(listed: &[DidUrl], stored: Vec<String>) -> Vec<String> {
    let key_of = |id: &String| id.parse().ok().map(|id: DidUrl| id.key());
    let stored_keys: HashSet<_> = stored.iter().filter_map(key_of).collect();
    if listed.iter().filter(|id| stored_keys.contains(&id.key())).count() == stored.len() {
        return listed.iter().map(DidUrl::to_string).collect();
    }
    let added = listed.iter().filter(|id| !stored_keys.contains(&id.key()));
    added.map(DidUrl::to_string).chain(stored).collect()
}

impl From<Gap> for ResolveError {
    fn from(gap: Gap) -> Self {
        match gap {
            Gap::TooLarge(limit) => Limit::NodeAnswer(limit).into(),
            Gap::NodeFailed => Unavailable::PartialHistory.into(),
        }
    }
}
