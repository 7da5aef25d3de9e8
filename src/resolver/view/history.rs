//! One subject's history at one point in the chain, read alike from the store and from a node.

use std::sync::Arc;

use super::merge::{Gap, MergedHistory};
use super::point::ChainPoint;
use crate::did::{SubjectKey, Transaction};
use crate::resolver::{ResolveError, Result};
use crate::store::{self, Canonicity, Entry, EntryKind, RecentEntries, Store};

#[derive(derive_more::Constructor)]
pub struct History<'a> {
    store: &'a Store,
    subject: SubjectKey,
    loaded: Loaded,
    pub point: ChainPoint,
}

/// The part of a history that is in memory. Only the store has more to give.
#[derive(Clone)]
pub enum Loaded {
    Store(RecentEntries),
    Node(MergedHistory),
}

impl Loaded {
    /// Newest first.
    pub fn entries(&self) -> &[Entry] {
        match self {
            Self::Store(recent) => &recent.entries,
            Self::Node(merged) => &merged.entries,
        }
    }
}

/// Yields a history's transactions, newest first.
pub struct Entries<'a> {
    history: &'a History<'a>,
    /// Oldest first. These come before the canonical ones.
    on_fork: Vec<Entry>,
    loaded: std::slice::Iter<'a, Entry>,
    earlier: Earlier<'a>,
    page_size: usize,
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

impl History<'_> {
    /// Each request to the store reads `page_size` transactions.
    pub async fn entries(&self, page_size: usize) -> Result<Entries<'_>> {
        let on_fork = self.fork_entries().await?;
        Ok(Entries { on_fork, ..self.canonical_entries(None, page_size) })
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

    /// The newest transactions, as far as they have been read already.
    pub fn loaded(&self) -> &[Entry] {
        self.loaded.entries()
    }

    /// Whether the store has older transactions than [`History::loaded`].
    pub fn goes_on_in_store(&self) -> bool {
        matches!(&self.loaded, Loaded::Store(recent) if !recent.is_whole)
    }

    pub fn is_from_node(&self) -> bool {
        matches!(self.loaded, Loaded::Node(_))
    }

    /// False if a node did not answer, or has more for this subject than the history holds.
    pub fn is_all_that_a_node_lists(&self) -> bool {
        matches!(&self.loaded, Loaded::Node(merged) if !merged.omits_listed)
    }

    /// The present history from its start, whatever `point` is. Fails if its start is missing.
    pub fn oldest_first(&self) -> Result<Transactions<'_>> {
        match &self.loaded {
            Loaded::Store(recent) if !recent.is_whole => {
                Ok(Transactions::Stored(self.store.history_oldest_first(&self.subject)))
            }
            Loaded::Node(MergedHistory { gap: Some(gap), .. }) => Err((*gap).into()),
            whole => Ok(Transactions::InMemory(whole.entries().iter())),
        }
    }

    async fn fork_entries(&self) -> Result<Vec<Entry>> {
        let mut on_fork = Vec::new();
        if !self.point.fork.is_empty() {
            let mut entries = self.store.entries(&self.subject);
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

    /// Starts just past the position `after`.
    fn canonical_entries(&self, after: Option<&str>, page_size: usize) -> Entries<'_> {
        let (loaded, earlier) = match &self.loaded {
            Loaded::Node(merged) => {
                (&merged.entries, merged.gap.map_or(Earlier::Nothing, Earlier::Missing))
            }
            Loaded::Store(recent) if recent.is_whole => (&recent.entries, Earlier::Nothing),
            Loaded::Store(RecentEntries { entries, .. }) => {
                let oldest_loaded = entries.last().map(|entry| entry.position.as_str());
                let start = oldest_loaded.into_iter().chain(after).min();
                (entries, Earlier::Stored(self.store.history(&self.subject, start, page_size)))
            }
        };
        let is_skipped = |entry: &Entry| after.is_some_and(|last| *entry.position >= *last);
        let loaded = loaded[loaded.partition_point(is_skipped)..].iter();
        Entries { history: self, on_fork: Vec::new(), loaded, earlier, page_size }
    }
}

impl Entries<'_> {
    pub async fn next(&mut self) -> Result<Option<Entry>> {
        if let Some(entry) = self.on_fork.pop() {
            return Ok(Some(entry));
        }
        while let Some(entry) = self.next_canonical().await? {
            if self.history.point.includes(&entry)? {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    /// Moves on to just after the entry at `position`.
    pub fn skip_through(&mut self, position: &str) -> Result<()> {
        if let Some(reached) = self.on_fork.iter().position(|entry| entry.position == position) {
            self.on_fork.truncate(reached);
        } else if Entry::is_position(position) {
            *self = self.history.canonical_entries(Some(position), self.page_size);
        } else {
            return Err(ResolveError::BadCursor);
        }
        Ok(())
    }

    async fn next_canonical(&mut self) -> Result<Option<Entry>> {
        match (self.loaded.next(), &mut self.earlier) {
            (Some(entry), _) => Ok(Some(entry.clone())),
            (None, Earlier::Nothing) => Ok(None),
            (None, Earlier::Missing(gap)) => Err((*gap).into()),
            (None, Earlier::Stored(entries)) => Ok(entries.next().await?),
        }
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
