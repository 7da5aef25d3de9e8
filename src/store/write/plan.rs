//! The writes that take a subject from its snapshot to its projection, cut to fit DynamoDB's
//! transactions.

use std::collections::{BTreeMap, HashMap};
use std::iter::Peekable;

use super::snapshot::{Snapshot, UNFINISHED};
use crate::store::Change;
use crate::store::dynamo::item::{Attributes, Item, ItemAddress, SORT, number};
use crate::store::dynamo::table::Table;
use crate::store::layout::blocks;
use crate::store::layout::body::{self, PART_BYTES};
use crate::store::layout::projection::{Projection, Row, WriteGroup};
use crate::store::layout::record::{FINAL, ORPHAN, Original};

/// A transaction takes 100 actions, less the lease, the change note and the journal's two.
const MAX_ACTIONS: usize = 96;
/// Leaves a margin below DynamoDB's limit of 4 MB for a transaction.
const MAX_BYTES: usize = 3 * 1024 * 1024;

#[derive(Debug, Clone)]
pub enum Action {
    Put(Table, Item),
    /// Puts a transaction's item, with the body of the item that is stored for it now.
    Copy(Item, Original),
    Delete(ItemAddress),
    /// Succeeds only if the stored head has `expected_revision`, or has no revision if `None`.
    PutHead {
        head: Item,
        expected_revision: Option<u64>,
    },
    /// Deletes the head of a subject with no transactions left, if it has `expected_revision`.
    DeleteHead {
        key: Item,
        expected_revision: u64,
    },
}

impl Action {
    /// The block whose transactions, as a reader in the chain's order sees them, this may change.
    pub fn block(&self) -> Option<u64> {
        match self {
            Self::Put(Table::Lookups, item) => {
                blocks::number_in(&ItemAddress::of(Table::Lookups, item))
            }
            Self::Put(_, item) | Self::Copy(item, _) if has_prefix(item, ORPHAN) => None,
            Self::Put(_, item) | Self::Copy(item, _) => item.optional("blockNumber").ok()?,
            Self::Delete(address) => blocks::number_in(address),
            Self::PutHead { .. } | Self::DeleteHead { .. } => None,
        }
    }
}

/// The writes of one DynamoDB transaction.
#[derive(Debug, Clone, Default)]
pub struct Step {
    pub actions: Vec<Action>,
    /// Written beforehand, outside the transaction.
    pub parts: Vec<Item>,
    /// What to add to each counter.
    pub counts: BTreeMap<String, i64>,
    /// The documents that the value index must read again.
    pub changes: Vec<Change>,
    /// What the journal notes.
    pub first_block: Option<u64>,
    pub(super) bytes: usize,
}

impl Step {
    pub fn has_room_for(&self, other: &Self) -> bool {
        let new_counters =
            other.counts.keys().filter(|name| !self.counts.contains_key(*name)).count();
        self.actions.len() + other.actions.len() + self.counts.len() + new_counters <= MAX_ACTIONS
            && self.bytes + other.bytes <= MAX_BYTES
    }

    pub fn merge(&mut self, other: Self) {
        self.actions.extend(other.actions);
        self.parts.extend(other.parts);
        self.changes.extend(other.changes);
        self.bytes += other.bytes;
        self.note_block(other.first_block);
        for (name, amount) in other.counts {
            *self.counts.entry(name).or_default() += amount;
        }
    }

    fn note_block(&mut self, block: Option<u64>) {
        self.first_block = self.first_block.into_iter().chain(block).min();
    }

    fn push(&mut self, action: Action, parts: Vec<Item>) {
        self.bytes += parts.iter().map(Item::size).sum::<usize>();
        self.bytes += match &action {
            Action::Put(_, item) | Action::PutHead { head: item, .. } => item.size(),
            Action::Copy(item, original) => item.size() + original.bytes.min(PART_BYTES),
            Action::Delete(_) | Action::DeleteHead { .. } => 0,
        };
        self.actions.push(action);
        self.parts.extend(parts);
    }
}

/// One item to put or to delete.
struct Write {
    group: WriteGroup,
    action: Action,
    parts: Vec<Item>,
    /// 1 for a new item, and -1 for one that is deleted.
    growth: i64,
}

impl Write {
    /// A deactivation moves when its name is created again, and says no more than before.
    fn block(&self) -> Option<u64> {
        match &self.action {
            Action::Copy(item, _) | Action::Put(Table::Transactions, item)
                if self.growth > 0 && has_prefix(item, FINAL) =>
            {
                None
            }
            action => action.block(),
        }
    }
}

fn has_prefix(item: &Item, prefix: &str) -> bool {
    item.optional_text(SORT).is_some_and(|key| key.starts_with(prefix))
}

/// The steps for one subject, to be committed in order. After a crash between two steps the
/// counters still agree with the term entries, and the next plan for the subject writes the rest.
pub struct Plan {
    head: Item,
    revision: Option<u64>,
    /// What the head records until the last step.
    since: i64,
    deletes_head: bool,
    /// What only the first step has. `None` once that is given.
    first: Option<Step>,
    groups: Peekable<Box<dyn Iterator<Item = Step> + Send>>,
}

impl Plan {
    /// `None` if the store already holds the projection. `force_rewrite` puts unchanged rows too.
    pub fn new(snapshot: Snapshot, projection: &Projection, force_rewrite: bool) -> Option<Self> {
        let Snapshot { head: mut stored_head, rows: mut stored, since, .. } = snapshot;
        let (head, parts) = projection.head();
        let revision = stored_head.as_mut().and_then(take_revision);
        let head_differs = stored_head.as_ref() != Some(&head);
        let mut writes = Vec::new();
        for Row { group, address, item, parts, original } in projection.rows() {
            let old = stored.remove(&address).map(|(_, fingerprint)| fingerprint);
            let is_same = match group {
                // A snapshot knows only the key of a listing, which changes when the head does.
                WriteGroup::Listing => old.is_some() && !head_differs,
                _ => old == Some(body::fingerprint(&item)),
            };
            // A transaction's own item was read, whereas the others are only taken to be there.
            if !is_same || (force_rewrite && address.table != Table::Transactions) {
                let action = match original {
                    Some(original) => Action::Copy(item, original),
                    None => Action::Put(address.table, item),
                };
                writes.push(Write { group, action, parts, growth: old.is_none().into() });
            }
        }
        for (address, (group, _)) in BTreeMap::from_iter(stored) {
            let action = Action::Delete(address);
            writes.push(Write { group, action, parts: Vec::new(), growth: -1 });
        }
        let is_absent = stored_head.is_none() && projection.is_empty();
        if is_absent || (writes.is_empty() && !head_differs) {
            return None;
        }
        let mut first = Step::default();
        if head_differs {
            let spellings =
                stored_head.iter().chain([&head]).filter_map(|head| head.optional_text("did"));
            let bytes = body::length(&head);
            first.changes.extend(spellings.map(|did| Change { did: did.into(), bytes }));
            first.changes.dedup();
        }
        if head_differs || force_rewrite {
            (first.bytes, first.parts) = (parts.iter().map(Item::size).sum(), parts);
        }
        Some(Self {
            head,
            revision,
            since: since.map_or(0, |since| since.seconds()),
            deletes_head: projection.is_empty(),
            first: Some(first),
            groups: into_groups(writes).peekable(),
        })
    }
}

impl Iterator for Plan {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        let mut step = self.first.take().or_else(|| self.groups.peek().map(|_| Step::default()))?;
        let revision = self.revision.unwrap_or(0) + 1;
        let expected_revision = self.revision.replace(revision);
        let head = self.head.clone().with("revision", number(revision));
        step.push(Action::PutHead { head, expected_revision }, Vec::new());
        while let Some(group) =
            self.groups.next_if(|group| step.actions.len() == 1 || step.has_room_for(group))
        {
            step.merge(group);
        }
        match (self.groups.peek(), &mut step.actions[0], expected_revision) {
            (Some(_), Action::PutHead { head, .. }, _) => {
                head.insert(UNFINISHED.into(), number(self.since));
            }
            (None, action, Some(expected_revision)) if self.deletes_head => {
                *action = Action::DeleteHead { key: self.head.clone(), expected_revision };
            }
            _ => {}
        }
        Some(step)
    }
}

/// Removes the revision from a head, leaving what a projection describes.
pub fn take_revision(head: &mut Item) -> Option<u64> {
    head.remove("revision")?.as_n().ok()?.parse().ok()
}

/// The listing comes first, since the first step's head overwrites the key of the old listing.
/// Stale terms come before new ones, because a stale term would make a search fail. A transaction
/// that leaves the history comes last, since after that nothing would lead a rerun to the subject.
fn into_groups(mut writes: Vec<Write>) -> Box<dyn Iterator<Item = Step> + Send> {
    let mut txids = HashMap::new();
    writes.sort_by_cached_key(|write| match &write.group {
        WriteGroup::Listing => (0, 0),
        WriteGroup::Transaction(txid) => {
            let stays = match &write.action {
                Action::Put(_, item) | Action::Copy(item, _) => !has_prefix(item, ORPHAN),
                _ => false,
            };
            let place = (if stays { 1 } else { 4 }, txids.len());
            *txids.entry(txid.clone()).or_insert(place)
        }
        WriteGroup::Term(_) if write.growth < 0 => (2, 0),
        WriteGroup::Term(_) => (3, 0),
    });
    let mut writes = writes.into_iter().peekable();
    Box::new(std::iter::from_fn(move || {
        let (group, mut step) = (writes.peek()?.group.clone(), Step::default());
        while let Some(write) = writes.next_if(|write| write.group == group) {
            if let WriteGroup::Term(term) = &group
                && write.growth != 0
            {
                step.counts.insert(term.counter().to_owned(), write.growth);
            }
            step.note_block(write.block());
            step.push(write.action, write.parts);
        }
        Some(step)
    }))
}
