//! The index as it is now: the segments, and the documents that have changed since.

use std::collections::BTreeMap;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::catalog::Stored;
use super::file::FileReader;
use super::pending::{Demand, Demands, Readings, demands_of};
use super::{Result, Segment, SegmentSet};
use crate::store::{CurrentDocument, Store};
use crate::util::locked::Locked;

/// With a longer log, as during a large import, the index is not used.
pub(super) const MAX_CHANGES: usize = 4096;
const MAX_CHANGED_BYTES: usize = 64 * 1024 * 1024;
/// How often the catalog may change under one reader before it gives up.
const ATTEMPTS: usize = 4;

pub struct Reader {
    file_reader: FileReader,
    last: Locked<Option<Snapshot>>,
}

#[derive(Clone)]
pub struct Snapshot {
    pub segment_set: Arc<SegmentSet>,
    changed: Arc<BTreeMap<String, Changed>>,
}

#[derive(Clone)]
struct Changed {
    document: Option<Arc<CurrentDocument>>,
    /// The document need not be read again while the log says this.
    satisfies: Option<Demand>,
}

impl Reader {
    pub fn new(store: Store) -> Self {
        Self { file_reader: FileReader::new(store), last: Locked::default() }
    }

    /// Has every write that was done before the call. `None` if the index cannot answer.
    pub async fn snapshot(&self) -> Result<Option<Snapshot>> {
        let (store, last) = (&self.file_reader.store, self.last.lock().clone());
        let mut before = match &last {
            Some(last) => Some(last.segment_set.catalog.clone()),
            None => Stored::read(store).await?.parse()?,
        };
        for _ in 0..ATTEMPTS {
            let Some(catalog) = before else { break };
            let ((notes, is_whole_log), unnoted_writes) =
                tokio::try_join!(store.change_notes(MAX_CHANGES), store.unnoted_writes())?;
            // A log belongs to a catalog only if that stood while the log was read.
            before = Stored::read(store).await?.parse()?;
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
            let snapshot = base.catch_up(store, demands_of(&notes)).await?;
            self.last.lock().clone_from(&snapshot);
            return Ok(snapshot);
        }
        *self.last.lock() = None;
        Ok(None)
    }
}

impl Snapshot {
    async fn catch_up(self, store: &Store, demands: Demands) -> Result<Option<Self>> {
        let (mut changed, mut unread) = (BTreeMap::new(), Vec::new());
        for (did, demand) in demands {
            match self.changed.get(&did).filter(|known| known.satisfies == Some(demand)) {
                Some(known) => _ = changed.insert(did, known.clone()),
                None => unread.push((did, demand)),
            }
        }
        if unread.is_empty() && changed.len() == self.changed.len() {
            return Ok(Some(self));
        }
        let mut bytes: usize = changed.values().map(Changed::bytes).sum();
        for demands in unread.chunks(Store::DOCUMENTS_PER_BATCH) {
            let mut readings = Readings::start(store, demands).await?;
            while let Some(((did, demand), reading)) = readings.next().await? {
                let satisfies = (!reading.may_be_early).then_some(*demand);
                let read = Changed { document: reading.document.map(Arc::new), satisfies };
                bytes += read.bytes();
                if bytes > MAX_CHANGED_BYTES {
                    return Ok(None);
                }
                changed.insert(did.clone(), read);
            }
        }
        Ok(Some(Self { changed: changed.into(), ..self }))
    }

    /// Whether the two are sure to hold the same documents.
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.changed, &other.changed)
    }

    /// False if a document may have been read before its write showed.
    pub fn is_sure(&self) -> bool {
        self.changed.values().all(|changed| changed.satisfies.is_some())
    }

    /// The current documents of the DIDs that have changed, in order.
    pub fn changed_documents(&self) -> impl Iterator<Item = &CurrentDocument> {
        self.changed.values().filter_map(|changed| changed.document.as_deref())
    }

    /// Those of a segment's documents that have changed, and so are not to be believed.
    pub async fn outdated(
        &self,
        segment: &Segment,
        among: &RoaringBitmap,
    ) -> Result<RoaringBitmap> {
        segment.find(&self.changed, among).await
    }
}

impl Changed {
    fn bytes(&self) -> usize {
        self.document.as_ref().map_or(0, |document| document.text.len())
    }
}
