//! The writes that take a subject from its snapshot to its projection, cut to fit DynamoDB's
//! transactions.

use std::collections::{BTreeMap, HashMap};

use super::snapshot::Snapshot;
use crate::did::SubjectKey;
use crate::store::Change;
use crate::store::dynamo::item::{Attributes, Item, ItemAddress, number};
use crate::store::dynamo::table::Table;
use crate::store::layout::body;
use crate::store::layout::projection::{Projection, WriteGroup};

/// A transaction takes 100 actions, less three for the revision, the lease and the change note.
const MAX_ACTIONS: usize = 97;
/// Leaves a margin below DynamoDB's limit of 4 MB for a transaction.
const MAX_BYTES: usize = 3 * 1024 * 1024;

#[derive(Debug, Clone)]
pub enum Action {
    Put(Table, Item),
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

/// The writes of one DynamoDB transaction.
#[derive(Debug, Clone, Default)]
pub struct Step {
    pub actions: Vec<Action>,
    /// What to add to each counter.
    pub counts: BTreeMap<String, i64>,
    /// The documents that the value index must read again.
    pub changes: Vec<Change>,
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
        self.changes.extend(other.changes);
        self.bytes += other.bytes;
        for (name, amount) in other.counts {
            *self.counts.entry(name).or_default() += amount;
        }
    }

    pub fn push(&mut self, action: Action) {
        if let Action::Put(_, item) | Action::PutHead { head: item, .. } = &action {
            self.bytes += item.size();
        }
        self.actions.push(action);
    }

    fn count(&mut self, group: &WriteGroup, amount: i64) {
        if let WriteGroup::Term(term) = group {
            self.counts.insert(term.counter().to_owned(), amount);
        }
    }
}

pub struct Plan {
    pub subject: SubjectKey,
    pub parts: Vec<Item>,
    /// Committed in order. After a crash between two steps the counters still agree with the term
    /// entries, and the next plan for the subject writes the rest.
    pub steps: Vec<Step>,
}

impl Plan {
    /// `None` if the store already holds the projection. `force_rewrite` puts unchanged rows too.
    pub fn new(snapshot: Snapshot, projection: Projection, force_rewrite: bool) -> Option<Self> {
        let Projection { head, rows, parts } = projection;
        let has_no_rows = rows.is_empty();
        let is_absent = snapshot.head.is_none() && has_no_rows;
        let mut stored_head = snapshot.head;
        let revision = stored_head.as_mut().and_then(take_revision);
        let head_differs = stored_head.as_ref() != Some(&head);

        let mut stored: HashMap<_, _> =
            snapshot.rows.into_iter().map(|row| (row.address.clone(), row)).collect();
        let mut changes = GroupedChanges::default();
        for row in rows {
            let old = stored.remove(&row.address);
            // A snapshot knows only the key of a listing, which changes when the head does.
            let is_same = |old: &Item| {
                *old == row.item || (row.group == WriteGroup::Listing && !head_differs)
            };
            if force_rewrite || !old.as_ref().is_some_and(|old| is_same(&old.item)) {
                let change = changes.of(&row.group);
                if old.is_none() {
                    change.count(&row.group, 1);
                }
                change.push(Action::Put(row.address.table, row.item));
            }
        }
        for (address, row) in BTreeMap::from_iter(stored) {
            let change = changes.of(&row.group);
            change.count(&row.group, -1);
            change.push(Action::Delete(address));
        }
        if is_absent || (changes.in_order.is_empty() && !head_differs) {
            return None;
        }
        let mut steps = changes.into_steps(&head, revision);
        if head_differs && let Some(first) = steps.first_mut() {
            let spellings =
                stored_head.iter().chain([&head]).filter_map(|head| head.optional_text("did"));
            let bytes = body::length(&head);
            first.changes.extend(spellings.map(|did| Change { did: did.into(), bytes }));
            first.changes.dedup();
        }
        if let Some(action) = steps.last_mut().and_then(|step| step.actions.first_mut())
            && let Action::PutHead { expected_revision: Some(expected_revision), .. } = *action
            && has_no_rows
        {
            *action = Action::DeleteHead { key: head, expected_revision };
        }
        Some(Self { subject: snapshot.subject, parts, steps })
    }
}

/// Removes the revision from a head, leaving what a projection describes.
pub fn take_revision(head: &mut Item) -> Option<u64> {
    head.remove("revision")?.as_n().ok()?.parse().ok()
}

#[derive(Default)]
struct GroupedChanges {
    in_order: Vec<(WriteGroup, Step)>,
    positions: HashMap<WriteGroup, usize>,
}

impl GroupedChanges {
    fn of(&mut self, group: &WriteGroup) -> &mut Step {
        let position = *self.positions.entry(group.clone()).or_insert(self.in_order.len());
        if position == self.in_order.len() {
            self.in_order.push((group.clone(), Step::default()));
        }
        &mut self.in_order[position].1
    }

    fn into_steps(mut self, head: &Item, revision: Option<u64>) -> Vec<Step> {
        // The listing goes in the first step, whose head overwrites the key of the old listing.
        // Stale terms go before new ones, because a stale term would make a search fail.
        self.in_order.sort_by_key(|(group, change)| match group {
            WriteGroup::Listing => 0,
            WriteGroup::Transaction(_) => 1,
            WriteGroup::Term(_) if change.counts.values().any(|amount| *amount < 0) => 2,
            WriteGroup::Term(_) => 3,
        });
        let start = |steps_before: usize| {
            let done = revision.unwrap_or(0) + steps_before as u64;
            let mut step = Step::default();
            let expected_revision = if steps_before == 0 { revision } else { Some(done) };
            step.push(Action::PutHead {
                head: head.clone().with("revision", number(done + 1)),
                expected_revision,
            });
            step
        };
        let (mut steps, mut current) = (Vec::new(), start(0));
        for (_, change) in self.in_order {
            if !current.has_room_for(&change) {
                let next = start(steps.len() + 1);
                steps.push(std::mem::replace(&mut current, next));
            }
            current.merge(change);
        }
        steps.push(current);
        steps
    }
}
