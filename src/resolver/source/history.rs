//! One subject's history at one point in the chain, read alike from the store and from a node.

use std::sync::Arc;

use super::merge::{Gap, MergedHistory};
use super::point::ChainPoint;
use crate::did::{SubjectKey, Transaction};
use crate::resolver::{ResolveError, Result};
use crate::store::{self, Canonicity, Entry, EntryKind, Format, RecentEntries, Store, StoreStatus};

pub struct History<'a> {
    subject: SubjectKey,
    location: Location<'a>,
    pub point: ChainPoint,
}

pub(super) enum Location<'a> {
    /// `recent` is the part that has been read already.
    Store {
        store: &'a Store,
        status: Arc<StoreStatus>,
        recent: RecentEntries,
    },
    Node(MergedHistory),
}

/// Yields a history's transactions, newest first.
pub struct Entries<'a> {
    history: &'a History<'a>,
    /// Oldest first. These come before the canonical ones.
    on_fork: Vec<Entry>,
    canonical: CanonicalEntries<'a>,
}

struct CanonicalEntries<'a> {
    loaded: Arc<[Entry]>,
    next: usize,
    earlier: Earlier<'a>,
}

/// What comes before the transactions that are in memory.
enum Earlier<'a> {
    Nothing,
    Missing(Gap),
    Stored(store::Entries<'a>),
}

/// Yields a history's transactions, decoded, oldest first.
pub enum Transactions<'a> {
    Stored(store::Entries<'a>),
    InMemory(std::slice::Iter<'a, Entry>),
}

impl<'a> History<'a> {
    pub(super) fn new(subject: SubjectKey, location: Location<'a>, point: ChainPoint) -> Self {
        Self { subject, location, point }
    }

    /// Each request to the store reads `page_size` transactions.
    pub async fn entries(&self, page_size: usize) -> Result<Entries<'_>> {
        let on_fork = self.fork_entries().await?;
        Ok(Entries {
            history: self,
            on_fork,
            canonical: self.canonical_entries(None, page_size).await?,
        })
    }

    /// The newest transaction. If that is a deactivation, the last document follows it when
    /// `with_document` is set, and always for a name, whose spelling comes from that document.
    pub async fn newest(&self, with_document: bool) -> Result<Arc<[Entry]>> {
        // At an earlier point, any number of later transactions must be passed over.
        let page_size =
            if self.point.is_latest { 1 + usize::from(with_document) } else { usize::MAX };
        let mut entries = self.entries(page_size).await?;
        let Some(newest) = entries.next().await? else { return Ok(Arc::default()) };
        if newest.kind == EntryKind::Deactivation && (with_document || self.subject.is_name()) {
            while let Some(earlier) = entries.next().await? {
                if earlier.is_document() {
                    return Ok([newest, earlier].into());
                }
            }
        }
        Ok([newest].into())
    }

    /// The newest transactions, as far as they have been read from the store already.
    pub fn recent_in_store(&self) -> &[Entry] {
        match &self.location {
            Location::Store { recent, .. } => &recent.entries,
            Location::Node(_) => &[],
        }
    }

    pub fn is_from_node(&self) -> bool {
        matches!(self.location, Location::Node(_))
    }

    /// False if a node did not answer, or has more for this subject than the history holds.
    pub fn is_all_that_a_node_lists(&self) -> bool {
        matches!(&self.location, Location::Node(merged) if !merged.omits_listed)
    }

    /// The present history from its start, whatever `point` is. Fails if its start is missing.
    pub fn oldest_first(&self) -> Result<Transactions<'_>> {
        Ok(match &self.location {
            Location::Store { recent, .. } if recent.is_whole => {
                Transactions::InMemory(recent.entries.iter())
            }
            Location::Store { store, .. } => {
                Transactions::Stored(store.history_oldest_first(&self.subject))
            }
            Location::Node(MergedHistory { gap: Some(gap), .. }) => return Err((*gap).into()),
            Location::Node(merged) => Transactions::InMemory(merged.entries.iter()),
        })
    }

    async fn fork_entries(&self) -> Result<Vec<Entry>> {
        let mut on_fork = Vec::new();
        if let Location::Store { store, .. } = self.location
            && !self.point.fork.is_empty()
        {
            let mut entries = store.entries(&self.subject);
            while let Some(entry) = entries.next().await? {
                let block = entry.placement.hash;
                let is_on_fork = block.is_some_and(|hash| self.point.fork.contains(&hash));
                if is_on_fork && entry.canonicity != Canonicity::Canonical {
                    on_fork.push(entry);
                }
            }
        }
        on_fork.sort_by_key(|Entry { placement, kind, .. }| {
            (placement.number, *kind == EntryKind::Deactivation, placement.index)
        });
        Ok(on_fork)
    }

    async fn canonical_entries(
        &self,
        after: Option<&str>,
        page_size: usize,
    ) -> Result<CanonicalEntries<'a>> {
        let subject = &self.subject;
        let (store, status, recent) = match &self.location {
            Location::Store { store, status, recent } => (*store, status, recent),
            Location::Node(MergedHistory { entries, gap, .. }) => {
                let earlier = gap.map_or(Earlier::Nothing, Earlier::Missing);
                return Ok(CanonicalEntries::new(entries.clone(), after, earlier));
            }
        };
        let stored = |after, size| CanonicalEntries::stored(store, subject, recent, after, size);
        if status.format == Format::One
            && subject.is_name()
            && Box::pin(has_buried_deactivation(stored(None, usize::MAX))).await?
        {
            let transactions = Box::pin(store.transactions(subject)).await?;
            let entries = Entry::served(subject, &transactions, status.network());
            return Ok(CanonicalEntries::new(entries.into(), after, Earlier::Nothing));
        }
        Ok(stored(after, page_size))
    }
}

/// Format 1 sorts a name's second create above its deactivation, which must be served as newest.
async fn has_buried_deactivation(mut entries: CanonicalEntries<'_>) -> Result<bool> {
    entries.next().await?;
    while let Some(entry) = entries.next().await? {
        if entry.kind == EntryKind::Deactivation {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Entries<'_> {
    pub async fn next(&mut self) -> Result<Option<Entry>> {
        if let Some(entry) = self.on_fork.pop() {
            return Ok(Some(entry));
        }
        while let Some(entry) = self.canonical.next().await? {
            if self.history.point.includes(&entry)? {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    /// Moves on to just after the entry at `position`.
    pub async fn skip_through(&mut self, position: &str) -> Result<()> {
        if let Some(reached) = self.on_fork.iter().position(|entry| entry.position == position) {
            self.on_fork.truncate(reached);
        } else if Entry::is_position(position) {
            self.on_fork.clear();
            self.canonical = self.history.canonical_entries(Some(position), usize::MAX).await?;
        } else {
            return Err(ResolveError::BadCursor);
        }
        Ok(())
    }
}

impl Transactions<'_> {
    pub async fn next(&mut self) -> Result<Option<Transaction>> {
        let record = match self {
            Self::Stored(entries) => entries.next().await?.map(|entry| entry.decode()),
            Self::InMemory(newest_first) => newest_first.next_back().map(Entry::decode),
        };
        Ok(record.transpose()?.map(|record| record.transaction))
    }
}

impl<'a> CanonicalEntries<'a> {
    /// Starts just past the position `after`.
    fn new(loaded: Arc<[Entry]>, after: Option<&str>, earlier: Earlier<'a>) -> Self {
        let is_skipped = |entry: &Entry| after.is_some_and(|last| *entry.position >= *last);
        Self { next: loaded.partition_point(is_skipped), loaded, earlier }
    }

    fn stored(
        store: &'a Store,
        subject: &SubjectKey,
        recent: &RecentEntries,
        after: Option<&str>,
        page_size: usize,
    ) -> Self {
        let oldest_loaded = recent.entries.last().map(|entry| entry.position.as_str());
        let earlier = match oldest_loaded.into_iter().chain(after).min() {
            _ if recent.is_whole => Earlier::Nothing,
            start => Earlier::Stored(store.history(subject, start, page_size)),
        };
        Self::new(recent.entries.clone(), after, earlier)
    }

    async fn next(&mut self) -> Result<Option<Entry>> {
        if let Some(entry) = self.loaded.get(self.next) {
            self.next += 1;
            return Ok(Some(entry.clone()));
        }
        match &mut self.earlier {
            Earlier::Nothing => Ok(None),
            Earlier::Missing(gap) => Err((*gap).into()),
            Earlier::Stored(entries) => Ok(entries.next().await?),
        }
    }
}
