//! The writes that take a subject from its snapshot to its projection, cut to fit DynamoDB's
//! transactions.

use std::collections::{BTreeMap, HashMap};

use super::snapshot::Snapshot;
use crate::did::SubjectKey;
use crate::store::Change;
use crate::store::dynamo::item::{Address, Attributes, Item, number};
use crate::store::dynamo::table::Table;
use crate::store::layout::body;
use crate::store::layout::projection::{Owner, Projection};

/// DynamoDB takes 100 actions. Three are kept for the generation, the lease and the note of changes.
const MAX_ACTIONS: usize = 97;
/// DynamoDB takes 4 MB.
const MAX_BYTES: usize = 3 * 1024 * 1024;

#[derive(Debug)]
pub enum Action {
    Put(Table, Item),
    Delete(Address),
    /// Succeeds only if the head's revision is still `over`, or there is still no head.
    PutHead {
        head: Item,
        over: Option<u64>,
    },
    /// Of a subject that has no transaction left, on the same condition.
    DeleteHead {
        key: Item,
        over: u64,
    },
}

/// Writes that land together or not at all.
#[derive(Debug, Default)]
pub struct Step {
    pub actions: Vec<Action>,
    /// What to add to each counter.
    pub counts: BTreeMap<String, i64>,
    /// The documents that the value index must read again.
    pub changes: Vec<Change>,
    bytes: usize,
}

impl Step {
    pub fn has_room_for(&self, other: &Self) -> bool {
        let new_counters =
            other.counts.keys().filter(|name| !self.counts.contains_key(*name)).count();
        self.actions.len() + other.actions.len() + self.counts.len() + new_counters <= MAX_ACTIONS
            && self.bytes + other.bytes <= MAX_BYTES
    }

    pub fn absorb(&mut self, other: Self) {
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

    fn count(&mut self, owner: &Owner, amount: i64) {
        if let Owner::Term(term) = owner {
            self.counts.insert(term.counter().to_owned(), amount);
        }
    }
}

pub struct Plan {
    pub subject: SubjectKey,
    pub parts: Vec<Item>,
    /// In order. A crash between two leaves counters that agree with the entries, and the next
    /// plan for the subject makes up the difference.
    pub steps: Vec<Step>,
}

impl Plan {
    /// `None` if the store already holds the projection. With `rewrites`, nothing is taken on trust.
    pub fn new(snapshot: Snapshot, projection: Projection, rewrites: bool) -> Option<Self> {
        let Projection { head, rows, parts } = projection;
        let is_gone = rows.is_empty();
        let is_unknown = snapshot.head.is_none() && is_gone;
        let mut stored_head = snapshot.head;
        let revision = stored_head.as_mut().and_then(take_revision);
        let head_differs = stored_head.as_ref() != Some(&head);

        let mut stored: HashMap<_, _> =
            snapshot.rows.into_iter().map(|row| (row.address.clone(), row)).collect();
        let mut changes = Changes::default();
        for row in rows {
            let old = stored.remove(&row.address);
            // A snapshot knows only the key of a listing, which changes when the head does.
            let is_same =
                |old: &Item| *old == row.item || (row.owner == Owner::Listing && !head_differs);
            if rewrites || !old.as_ref().is_some_and(|old| is_same(&old.item)) {
                let change = changes.of(&row.owner);
                if old.is_none() {
                    change.count(&row.owner, 1);
                }
                change.push(Action::Put(row.address.table, row.item));
            }
        }
        for (address, row) in BTreeMap::from_iter(stored) {
            let change = changes.of(&row.owner);
            change.count(&row.owner, -1);
            change.push(Action::Delete(address));
        }
        if is_unknown || (changes.in_order.is_empty() && !head_differs) {
            return None;
        }
        let mut steps = changes.into_steps(&head, revision);
        if let Some(first) = steps.first_mut().filter(|_| head_differs) {
            let spellings =
                stored_head.iter().chain([&head]).filter_map(|head| head.optional_text("did"));
            let (revision, bytes) = (revision.unwrap_or(0) + 1, body::length(&head));
            first.changes.extend(spellings.map(|did| Change { did: did.into(), revision, bytes }));
            first.changes.dedup();
        }
        if let Some(action) = steps.last_mut().and_then(|step| step.actions.first_mut())
            && let Action::PutHead { over: Some(over), .. } = *action
            && is_gone
        {
            *action = Action::DeleteHead { key: head, over };
        }
        Some(Self { subject: snapshot.subject, parts, steps })
    }
}

/// Removes the revision from a head, leaving what a projection describes.
pub fn take_revision(head: &mut Item) -> Option<u64> {
    head.remove("revision")?.as_n().ok()?.parse().ok()
}

#[derive(Default)]
struct Changes {
    in_order: Vec<(Owner, Step)>,
    positions: HashMap<Owner, usize>,
}

impl Changes {
    fn of(&mut self, owner: &Owner) -> &mut Step {
        let position = *self.positions.entry(owner.clone()).or_insert(self.in_order.len());
        if position == self.in_order.len() {
            self.in_order.push((owner.clone(), Step::default()));
        }
        &mut self.in_order[position].1
    }

    fn into_steps(mut self, head: &Item, revision: Option<u64>) -> Vec<Step> {
        // The listing goes with the first head, which forgets the old one. Stale terms go before
        // new ones, since they are what would make a search fail.
        self.in_order.sort_by_key(|(owner, change)| match owner {
            Owner::Listing => 0,
            Owner::Transaction(_) => 1,
            Owner::Term(_) if change.counts.values().any(|amount| *amount < 0) => 2,
            Owner::Term(_) => 3,
        });
        let start = |steps_before: usize| {
            let done = revision.unwrap_or(0) + steps_before as u64;
            let mut step = Step::default();
            let over = if steps_before == 0 { revision } else { Some(done) };
            step.push(Action::PutHead {
                head: head.clone().with("revision", number(done + 1)),
                over,
            });
            step
        };
        let (mut steps, mut current) = (Vec::new(), start(0));
        for (_, change) in self.in_order {
            if !current.has_room_for(&change) {
                let next = start(steps.len() + 1);
                steps.push(std::mem::replace(&mut current, next));
            }
            current.absorb(change);
        }
        steps.push(current);
        steps
    }
}
