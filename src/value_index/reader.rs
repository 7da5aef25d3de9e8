//! The index as it is now: the segments, and the documents that have changed since.

use std::collections::BTreeSet;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use parking_lot::Mutex;

use super::catalog::{Catalog, StoredCatalog};
use super::file::FileReader;
use super::{Result, SEGMENTS_AT_ONCE, SegmentSet};
use crate::filter::probe::Probe;
use crate::store::{ChangeNote, Found, Store};

/// With a longer log, as during a large import, the index is not used.
pub(super) const MAX_CHANGES: usize = 4096;
const MAX_CHANGED_BYTES: usize = 64 * 1024 * 1024;
/// How many times a reader tries for a snapshot while the catalog keeps changing.
const ATTEMPTS: usize = 4;

pub struct Reader {
    file_reader: FileReader,
    /// Its segments are open already, and its catalog is most likely still the current one.
    last: Mutex<Option<Arc<SegmentSet>>>,
}

pub struct Snapshot {
    pub segment_set: Arc<SegmentSet>,
    pub log: Log,
}

pub struct Log {
    /// The segments' copies of their documents are out of date.
    pub dids: BTreeSet<String>,
    /// Those of them that have a current document, in order.
    pub documents: Vec<Found>,
}

impl Reader {
    pub fn new(store: Store) -> Self {
        Self { file_reader: FileReader::new(store), last: Mutex::default() }
    }

    /// The snapshot includes every write done before the call. `None` if the index cannot answer.
    /// While it waits for the log, it fetches the first blocks that `probe` will need.
    pub async fn snapshot(&self, probe: &Probe<'_>) -> Result<Option<Snapshot>> {
        let last = self.last.lock().clone();
        let mut before = match &last {
            Some(last) => Some(last.catalog.clone()),
            None => self.read_catalog().await?,
        };
        for _ in 0..ATTEMPTS {
            let Some(catalog) = before.filter(Catalog::is_complete) else { break };
            let (log, segment_set) =
                tokio::join!(self.read_log(), self.open(&catalog, last.as_deref(), probe));
            let (after, log) = log?;
            // The log matches the catalog only if the catalog did not change during the read.
            if after.as_ref() == Some(&catalog) {
                let segment_set = self.last.lock().insert(segment_set?).clone();
                return Ok(log.map(|log| Snapshot { segment_set, log }));
            }
            before = after;
        }
        *self.last.lock() = None;
        Ok(None)
    }

    async fn read_catalog(&self) -> Result<Option<Catalog>> {
        StoredCatalog::read(&self.file_reader.store).await?.parse()
    }

    async fn open(
        &self,
        catalog: &Catalog,
        earlier: Option<&SegmentSet>,
        probe: &Probe<'_>,
    ) -> Result<Arc<SegmentSet>> {
        let segment_set = SegmentSet::open(catalog.clone(), &self.file_reader, earlier).await?;
        let segments = segment_set.segments.iter();
        let reads = Vec::from_iter(segments.map(|(segment, _)| segment.prefetch_for(probe)));
        stream::iter(reads).buffer_unordered(SEGMENTS_AT_ONCE).try_collect::<()>().await?;
        Ok(segment_set.into())
    }

    /// The catalog as it is after the log was read, and the log if it is short enough.
    async fn read_log(&self) -> Result<(Option<Catalog>, Option<Log>)> {
        let store = &self.file_reader.store;
        let (notes, is_whole) = store.change_notes(MAX_CHANGES).await?;
        let log = async { if is_whole { read_changed(store, &notes).await } else { Ok(None) } };
        tokio::try_join!(self.read_catalog(), log)
    }
}

async fn read_changed(store: &Store, notes: &[ChangeNote]) -> Result<Option<Log>> {
    let (dids, mut documents, mut bytes) = (ChangeNote::dids(notes), Vec::new(), 0);
    for dids in Vec::from_iter(&dids).chunks(Store::DOCUMENTS_PER_BATCH) {
        let mut batch = store.documents(dids).await?;
        while let Some(document) = batch.next().await? {
            bytes += document.text.len();
            if bytes > MAX_CHANGED_BYTES {
                return Ok(None);
            }
            documents.push(document);
        }
    }
    Ok(Some(Log { dids, documents }))
}
