//! The index as it is now: the segments, and the documents that have changed since.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use parking_lot::Mutex;
use roaring::RoaringBitmap;

use super::catalog::{Catalog, StoredCatalog};
use super::file::FileReader;
use super::pending::{DocumentReader, LogState, LogStates, log_states};
use super::{Result, SEGMENTS_AT_ONCE, Segment, SegmentSet};
use crate::filter::probe::Probe;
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
    changed: Arc<ChangedDocuments>,
}

type ChangedDocuments = BTreeMap<String, ChangedDocument>;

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
    /// While it waits for the log, it fetches the first blocks that `probe` will need.
    pub async fn snapshot(&self, probe: &Probe<'_>) -> Result<Option<Snapshot>> {
        let last = self.last.lock().clone();
        let mut before = match &last {
            Some(last) => Some(last.segment_set.catalog.clone()),
            None => self.read_catalog().await?,
        };
        for _ in 0..ATTEMPTS {
            let Some(catalog) = before else { break };
            let unchanged = last.as_ref().filter(|last| last.segment_set.catalog == catalog);
            let opening = async {
                match unchanged {
                    Some(last) => Ok(last.segment_set.clone()),
                    None => self.open(&catalog, last.as_ref(), probe).await,
                }
            };
            let known = unchanged.map(|last| last.changed.clone()).unwrap_or_default();
            let (log, segment_set) = tokio::join!(self.read_log(&catalog, known), opening);
            let (after, changed) = log?;
            // The log matches the catalog only if the catalog did not change during the read.
            if after.as_ref() != Some(&catalog) {
                before = after;
                continue;
            }
            let Some(changed) = changed else { break };
            let snapshot = Some(Snapshot { segment_set: segment_set?, changed });
            self.last.lock().clone_from(&snapshot);
            return Ok(snapshot);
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
        earlier: Option<&Snapshot>,
        probe: &Probe<'_>,
    ) -> Result<Arc<SegmentSet>> {
        let earlier = earlier.map(|earlier| &*earlier.segment_set);
        let segment_set = SegmentSet::open(catalog.clone(), &self.file_reader, earlier).await?;
        let segments = segment_set.segments.iter();
        let reads = Vec::from_iter(segments.map(|(segment, _)| segment.prefetch_for(probe)));
        stream::iter(reads).buffer_unordered(SEGMENTS_AT_ONCE).try_collect::<()>().await?;
        Ok(segment_set.into())
    }

    /// The catalog as it is after the log was read, and the log's documents if they can be used.
    async fn read_log(
        &self,
        catalog: &Catalog,
        known: Arc<ChangedDocuments>,
    ) -> Result<(Option<Catalog>, Option<Arc<ChangedDocuments>>)> {
        let store = &self.file_reader.store;
        let (notes, is_whole_log) = store.change_notes(MAX_CHANGES).await?;
        let changed = async {
            let is_usable = is_whole_log && catalog.is_complete();
            if is_usable { catch_up(known, store, log_states(&notes)).await } else { Ok(None) }
        };
        tokio::try_join!(self.read_catalog(), changed)
    }
}

/// Reads the documents whose notes differ from those that `known` was read for.
async fn catch_up(
    known: Arc<ChangedDocuments>,
    store: &Store,
    states: LogStates,
) -> Result<Option<Arc<ChangedDocuments>>> {
    let (mut changed, mut unread) = (BTreeMap::new(), Vec::new());
    for (did, state) in states {
        match known.get(&did).filter(|known| known.read_for == Some(state)) {
            Some(known) => _ = changed.insert(did, known.clone()),
            None => unread.push((did, state)),
        }
    }
    if unread.is_empty() && changed.len() == known.len() {
        return Ok(Some(known));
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
    Ok(Some(changed.into()))
}

impl Snapshot {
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
