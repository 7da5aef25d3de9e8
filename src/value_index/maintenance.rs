//! Builds the index and keeps its log short. Each step ends with a conditional replacement of the
//! catalog, so maintenance can be interrupted anywhere and can run in several processes at once.

use std::time::Duration;

use super::catalog::{Backfill, Catalog, SegmentRef, StoredCatalog};
use super::compaction::Compaction;
use super::file::{File, FileReader};
use super::{Result, SegmentSet};
use crate::filter::probe::ROW_STRIDE;
use crate::store::{ChangeNote, Store};

#[derive(Debug, Clone)]
pub struct Maintenance {
    pub store: Store,
    /// A log of this many changes becomes a segment.
    pub log_changes: usize,
    /// A log whose documents total this many bytes becomes a segment.
    pub log_bytes: usize,
    /// The maximum number of documents in a segment.
    pub segment_documents: usize,
    /// The most memory that building a segment takes.
    pub segment_bytes: usize,
    /// How long a step may read documents, so that the step fits in one run of the indexer.
    pub reading_time: Duration,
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
        }
    }

    /// Builds smaller segments if the process has little memory. A step takes several times
    /// `segment_bytes` in all, and the indexer needs room beside it.
    pub fn within_memory(self, bytes: usize) -> Self {
        let share = (16 * self.segment_bytes).div_ceil(bytes.max(1));
        Self {
            segment_bytes: self.segment_bytes / share,
            segment_documents: self.segment_documents / share,
            ..self
        }
    }

    /// Creates an empty index in a store that was never written to, so that no backfill is needed.
    pub async fn begin(&self) -> Result<()> {
        let mut stored = StoredCatalog::read(&self.store).await?;
        if matches!(stored.parse(), Ok(None)) && self.store.status().await?.revision == 0 {
            stored.replace(&self.store, &Catalog::new(Backfill::Done, Vec::new())).await?;
        }
        Ok(())
    }

    /// Runs steps until nothing is due, or until another process replaces the catalog first.
    pub async fn run(&self) -> Result<()> {
        let file_reader = FileReader::new(self.store.clone());
        while Box::pin(self.step(&file_reader)).await? {}
        Ok(())
    }

    /// For use after writes. Only logs a failure: a long log slows filters but changes no answer.
    pub async fn run_or_warn(&self) {
        if let Err(error) = self.run().await {
            tracing::warn!(%error, "cannot bring the value index up to date");
        }
    }

    /// Throws the index away and builds it again. Filters scan meanwhile.
    pub async fn rebuild(&self) -> Result<()> {
        let store = &self.store;
        loop {
            let mut stored = StoredCatalog::read(store).await?;
            let pages = store.all_pages().await?;
            let fresh = Catalog::new(Backfill::After(None), Vec::new());
            if stored.replace(store, &fresh).await? {
                store.delete_unreadable_change_notes().await?;
                store.delete_pages(pages).await?;
                return self.run().await;
            }
        }
    }

    /// Returns whether to run another step.
    async fn step(&self, file_reader: &FileReader) -> Result<bool> {
        let (store, mut stored) = (&self.store, StoredCatalog::read(&self.store).await?);
        let mut catalog = match stored.parse().ok().flatten() {
            Some(catalog) if catalog.has_our_layout() => catalog,
            outdated => {
                let loose = outdated.map(|catalog| catalog.files()).unwrap_or_default();
                let fresh = Catalog::new(Backfill::After(None), loose);
                return stored.replace(store, &fresh).await;
            }
        };
        if !catalog.loose.is_empty() {
            return self.delete_loose(stored, catalog).await;
        }
        if let Backfill::After(start) = &catalog.backfill {
            let page = store.dids_after(start.as_deref()).await?;
            store.note_changes(page.dids).await?;
            catalog.backfill = page.next.map_or(Backfill::Done, |next| Backfill::After(Some(next)));
            return stored.replace(store, &catalog).await;
        }
        let (notes, is_whole_log) = store.change_notes(self.segment_documents).await?;
        if is_whole_log && !self.is_due(&notes) {
            return Ok(false);
        }
        // A note can show before its document does, and is deleted once the document is read.
        tokio::time::sleep(store.settling_time).await;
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

    async fn delete_loose(&self, mut stored: StoredCatalog, mut catalog: Catalog) -> Result<bool> {
        // A new catalog version stops any process still writing a loose file from publishing it.
        if !stored.replace(&self.store, &catalog).await? {
            return Ok(false);
        }
        let loose = std::mem::take(&mut catalog.loose);
        self.store.delete_pages(Vec::from_iter(loose.into_iter().flat_map(File::page_ids))).await?;
        stored.replace(&self.store, &catalog).await
    }

    async fn publish(
        &self,
        mut stored: StoredCatalog,
        mut catalog: Catalog,
        compaction: Compaction,
    ) -> Result<bool> {
        let (store, file) = (&self.store, File::new(&compaction.bytes));
        // The catalog lists the file before it is written, so a crash leaves no untracked pages.
        catalog.loose = vec![file];
        if !stored.replace(store, &catalog).await? {
            return Ok(false);
        }
        store.write_file(file.id, &compaction.bytes).await?;
        store.note_changes(compaction.left_over).await?;
        catalog.segments.retain(|reference| !compaction.merged.contains(&reference.file));
        catalog.segments.push(SegmentRef { file, header: compaction.header });
        catalog.loose = compaction.merged;
        if stored.replace(store, &catalog).await? {
            return Ok(true);
        }
        // A refused retry may follow a first attempt that succeeded, so the file may be in use.
        let current = StoredCatalog::read(store).await?.parse()?;
        if !current.is_some_and(|current| current.files().contains(&file)) {
            store.delete_pages(file.page_ids()).await?;
        }
        Ok(false)
    }
}
