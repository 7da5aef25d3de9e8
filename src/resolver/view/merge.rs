//! Merges what a node lists with what the store holds. A node adds to the store's transactions,
//! and never takes from them.

use std::collections::HashSet;
use std::sync::Arc;

use crate::did::{DidUrl, Network, SubjectKey, Transaction, Txid, union};
use crate::resolver::node::ListedHistory;
use crate::resolver::{Limit, ResolveError, Unavailable};
use crate::store::Entry;

#[derive(Clone)]
pub struct MergedHistory {
    /// Newest first.
    pub entries: Arc<[Entry]>,
    pub gap: Option<Gap>,
    /// Whether the node listed a transaction that we do not serve as this subject's.
    pub omits_listed: bool,
}

/// Why a history may lack its earlier transactions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gap {
    /// The history exceeds this many bytes.
    TooLarge(usize),
    NodeFailed,
}

/// What the store holds for a subject.
pub(super) struct StoredHistory {
    /// Oldest first.
    pub transactions: Vec<Transaction>,
    pub gap: Option<Gap>,
    /// False in a store that an import has left half filled.
    pub is_contiguous: bool,
}

impl MergedHistory {
    pub(super) fn new(
        subject: &SubjectKey,
        listed: ListedHistory,
        stored: StoredHistory,
        network: Network,
    ) -> Self {
        // Where the node's part of a history stops short, the store's may supply the rest.
        let (gap, first_after_gap) = match &listed.gap {
            Some(gap) if !stored.leads_up_to(&listed) => (Some(*gap), listed.transactions.first()),
            _ => (stored.gap, stored.transactions.first()),
        };
        let first_after_gap = gap.and(first_after_gap).map(|transaction| transaction.txid.clone());
        let history = union(listed.transactions, stored.transactions);
        let mut entries = Entry::served(subject, &history, network);
        let omits_listed = listed.has_foreign || entries.len() < history.len();
        if let Some(txid) = first_after_gap
            && let Some(position) = entries.iter().position(|entry| entry.txid == txid)
        {
            entries.truncate(position + 1);
        }
        Self { entries: entries.into(), gap, omits_listed }
    }
}

impl StoredHistory {
    /// Whether nothing can be missing between the stored transactions and the listed ones.
    fn leads_up_to(&self, listed: &ListedHistory) -> bool {
        let Some(oldest) = listed.transactions.first() else { return false };
        let is_stored = |txid: &Txid| self.transactions.iter().any(|each| each.txid == *txid);
        let follows_a_stored_one = oldest.follows().is_some_and(|previous| is_stored(&previous));
        self.is_contiguous && (is_stored(&oldest.txid) || follows_a_stored_one)
    }
}

/// Both lists of declared ids, and the result, are newest first.
pub(super) fn merge_declarations(listed: &[DidUrl], stored: Vec<String>) -> Vec<String> {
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
