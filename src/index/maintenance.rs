//! Builds the index and keeps its log short. Each step ends by replacing the catalog, on condition
//! that nobody else has, so the work may be cut off anywhere and any number may try it at once.

use std::time::Duration;

use super::catalog::{Backfill, Catalog, Listing, Stored};
use super::compaction::Compaction;
use super::file::{File, FileReader};
use super::{Result, SegmentSet};
use crate::filter::probe::ROW_STRIDE;
use crate::store::{Change, ChangeNote, Store};

#[derive(Debug, Clone)]
pub struct Maintenance {
    pub store: Store,
    /// A log of this many changes becomes a segment.
    pub log_changes: usize,
    /// So does one whose documents have this many bytes.
    pub log_bytes: usize,
    /// The most documents of a segment.
    pub segment_documents: usize,
    /// The most memory that building a segment takes.
    pub segment_bytes: usize,
    /// A segment takes no more documents after this, so that a step fits a run of the indexer.
    pub reading_time: Duration,
    /// How long to wait before a document that may have been read early is read again.
    pub settling_time: Duration,
}

impl Maintenance {
    pub fn new(store: Store) -> Self {
        Self {
            store,
            log_changes: 64,
            log_bytes: 1024 * 1024,
            segment_documents: ROW_STRIDE as usize,
            segment_bytes: 32 * 1024 * 1024,
            reading_time: Duration::from_secs(20),
            settling_time: Store::SETTLING_TIME,
        }
    }

    /// Gives a store that nothing has written to an empty index, which spares it the backfill.
    pub async fn begin(&self) -> Result<()> {
        let mut stored = Stored::read(&self.store).await?;
        if matches!(stored.parse(), Ok(None)) && self.store.generation().await? == 0 {
            stored.replace(&self.store, &Catalog::new(0, Backfill::Done, Vec::new())).await?;
        }
        Ok(())
    }

    /// Works until nothing is due, or until someone else is found doing the same.
    pub async fn run(&self) -> Result<()> {
        let file_reader = FileReader::new(self.store.clone());
        while Box::pin(self.step(&file_reader)).await? {}
        Ok(())
    }

    /// For writers, whose own work is done: a long log slows filters, and changes no answer.
    pub async fn run_or_warn(&self) {
        if let Err(error) = self.run().await {
            tracing::warn!(%error, "cannot bring the value index up to date");
        }
    }

    /// Throws the index away and builds it again. Filters scan meanwhile.
    pub async fn rebuild(&self) -> Result<()> {
        let store = &self.store;
        loop {
            let mut stored = Stored::read(store).await?;
            let pages = store.all_pages().await?;
            let fresh =
                Catalog::new(store.unnoted_writes().await?, Backfill::After(None), Vec::new());
            if stored.replace(store, &fresh).await? {
                store.delete_unreadable_change_notes().await?;
                store.delete_pages(pages).await?;
                return self.run().await;
            }
        }
    }

    /// Returns whether to take another.
    async fn step(&self, file_reader: &FileReader) -> Result<bool> {
        let (store, mut stored) = (&self.store, Stored::read(&self.store).await?);
        let (found, unnoted_writes) =
            (stored.parse().ok().flatten(), store.unnoted_writes().await?);
        let mut catalog = match found {
            Some(catalog) if catalog.has_seen_every_write(unnoted_writes) => catalog,
            outdated => {
                let loose = outdated.map(|catalog| catalog.files()).unwrap_or_default();
                let fresh = Catalog::new(unnoted_writes, Backfill::After(None), loose);
                return stored.replace(store, &fresh).await;
            }
        };
        if !catalog.loose.is_empty() {
            return self.sweep(stored, catalog).await;
        }
        if let Backfill::After(start) = &catalog.backfill {
            let page = store.dids_after(start.as_deref()).await?;
            store
                .note_changes(&Vec::from_iter(page.dids.into_iter().map(|did| Change {
                    did,
                    revision: 0,
                    bytes: 0,
                })))
                .await?;
            catalog.backfill = page.next.map_or(Backfill::Done, |next| Backfill::After(Some(next)));
            return stored.replace(store, &catalog).await;
        }
        let (notes, is_whole_log) = store.change_notes(self.segment_documents).await?;
        if is_whole_log && !self.is_due(&notes) {
            return Ok(false);
        }
        let segment_set = SegmentSet::open(catalog, file_reader, None).await?;
        let compaction = Compaction::make(self, &segment_set, &notes).await?;
        let is_published = self.publish(stored, segment_set.catalog, compaction).await?;
        if is_published {
            store.delete_change_notes(&notes).await?;
        }
        Ok(is_published)
    }

    fn is_due(&self, notes: &[ChangeNote]) -> bool {
        let changes = || notes.iter().flat_map(|note| &note.changes);
        changes().count() >= self.log_changes
            || changes().map(|change| change.bytes).sum::<usize>() >= self.log_bytes
    }

    async fn sweep(&self, mut stored: Stored, mut catalog: Catalog) -> Result<bool> {
        // Replacing it unchanged stops whoever is still writing a loose file from publishing that.
        if !stored.replace(&self.store, &catalog).await? {
            return Ok(false);
        }
        let loose = std::mem::take(&mut catalog.loose);
        self.store.delete_pages(Vec::from_iter(loose.into_iter().flat_map(File::places))).await?;
        stored.replace(&self.store, &catalog).await
    }

    async fn publish(
        &self,
        mut stored: Stored,
        mut catalog: Catalog,
        made: Compaction,
    ) -> Result<bool> {
        let (store, file) = (&self.store, File::new(&made.bytes));
        // Named first, so that a crash leaves no page that nobody knows of.
        catalog.loose = vec![file];
        if !stored.replace(store, &catalog).await? {
            return Ok(false);
        }
        store.write_file(file.id, &made.bytes).await?;
        store.note_changes(&made.left_over).await?;
        catalog.segments.retain(|listing| !made.merged.contains(&listing.file));
        catalog.segments.push(Listing { file, header: made.header });
        catalog.loose = made.merged;
        if stored.replace(store, &catalog).await? {
            return Ok(true);
        }
        // The request may have landed before another's, and been refused only when it was retried.
        let current = Stored::read(store).await?.parse()?;
        if !current.is_some_and(|current| current.files().contains(&file)) {
            store.delete_pages(file.places()).await?;
        }
        Ok(false)
    }
}
