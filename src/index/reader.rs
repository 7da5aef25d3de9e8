//! The index as it is now: the segments, and the documents that have changed since.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;
use roaring::RoaringBitmap;

use super::catalog::StoredCatalog;
use super::file::FileReader;
use super::pending::{DocumentReader, LogState, LogStates, log_states};
use super::{Result, Segment, SegmentSet};
use crate::store::{CurrentDocument, Store};

/// With a longer log, as during a large import, the index is not used.
pub(super) const MAX_CHANGES: usize = 4096;
const MAX_CHANGED_BYTES: usize = 64 * 1024 * 1024;
/// How many times a reader tries for a snapshot while the catalog keeps changing.
const ATTEMPTS: usize = 4;

pub struct Reader {
    file_reader: FileReader,
    last: Mutex<Option<Snapshot>>,
}

#[derive(Clone)]
pub struct Snapshot {
    pub segment_set: Arc<SegmentSet>,
    changed: Arc<BTreeMap<String, ChangedDocument>>,
}

#[derive(Clone)]
struct ChangedDocument {
    document: Option<Arc<CurrentDocument>>,
    /// The log state that the document was read for, or `None` if the read may have been stale.
    read_for: Option<LogState>,
}

impl Reader {
    pub fn new(store: Store) -> Self {
        Self { file_reader: FileReader::new(store), last: Mutex::default() }
    }

    /// The snapshot includes every write done before the call. `None` if the index cannot answer.
    pub async fn snapshot(&self) -> Result<Option<Snapshot>> {
        let (store, last) = (&self.file_reader.store, self.last.lock().clone());
        let mut before = match &last {
            Some(last) => Some(last.segment_set.catalog.clone()),
            None => StoredCatalog::read(store).await?.parse()?,
        };
        for _ in 0..ATTEMPTS {
            let Some(catalog) = before else { break };
            let ((notes, is_whole_log), unnoted_writes) =
                tokio::try_join!(store.change_notes(MAX_CHANGES), store.unnoted_writes())?;
            // The log matches the catalog only if the catalog did not change during the read.
            before = StoredCatalog::read(store).await?.parse()?;
            if before.as_ref() != Some(&catalog) {
                continue;
            }
            if !is_whole_log || !catalog.is_complete(unnoted_writes) {
                break;
            }
            let base = match last {
                Some(last) if last.segment_set.catalog == catalog => last,
                _ => {
                    let earlier = last.as_ref().map(|last| &*last.segment_set);
                    let segment_set = SegmentSet::open(catalog, &self.file_reader, earlier).await?;
                    Snapshot { segment_set: segment_set.into(), changed: Arc::default() }
                }
            };
            let snapshot = base.catch_up(store, log_states(&notes)).await?;
            self.last.lock().clone_from(&snapshot);
            return Ok(snapshot);
        }
        *self.last.lock() = None;
        Ok(None)
    }
}

impl Snapshot {
    async fn catch_up(self, store: &Store, states: LogStates) -> Result<Option<Self>> {
        let (mut changed, mut unread) = (BTreeMap::new(), Vec::new());
        for (did, state) in states {
            match self.changed.get(&did).filter(|known| known.read_for == Some(state)) {
                Some(known) => _ = changed.insert(did, known.clone()),
                None => unread.push((did, state)),
            }
        }
        if unread.is_empty() && changed.len() == self.changed.len() {
            return Ok(Some(self));
        }
        let mut bytes: usize = changed.values().map(ChangedDocument::bytes).sum();
        for states in unread.chunks(Store::DOCUMENTS_PER_BATCH) {
            let mut reader = DocumentReader::start(store, states).await?;
            while let Some(((did, state), read)) = reader.next().await? {
                let read_for = (!read.may_be_stale).then_some(*state);
                let read = ChangedDocument { document: read.document.map(Arc::new), read_for };
                bytes += read.bytes();
                if bytes > MAX_CHANGED_BYTES {
                    return Ok(None);
                }
                changed.insert(did.clone(), read);
            }
        }
        Ok(Some(Self { changed: changed.into(), ..self }))
    }

    /// Whether the two snapshots are certain to hold the same documents.
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.changed, &other.changed)
    }

    /// False if a document may have been read before its write became visible.
    pub fn has_no_stale_reads(&self) -> bool {
        self.changed.values().all(|changed| changed.read_for.is_some())
    }

    /// The current documents of the DIDs that have changed, in order.
    pub fn changed_documents(&self) -> impl Iterator<Item = &CurrentDocument> {
        self.changed.values().filter_map(|changed| changed.document.as_deref())
    }

    /// The documents in `among` that have changed, so that the segment's copies are out of date.
    pub async fn outdated(
        &self,
        segment: &Segment,
        among: &RoaringBitmap,
    ) -> Result<RoaringBitmap> {
        segment.find(&self.changed, among).await
    }
}

impl ChangedDocument {
    fn bytes(&self) -> usize {
        self.document.as_ref().map_or(0, |document| document.text.len())
    }
}
