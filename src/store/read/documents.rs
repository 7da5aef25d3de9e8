//! Reads of the documents table.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use crate::did::{Did, SubjectKey};
use crate::store::dynamo::item::{Attributes, Item, PARTITION, partition_key, unreadable};
use crate::store::dynamo::rows::{KEYS_PER_BATCH, Rows, SCAN_RETRY_TIME};
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store, StoreError};

/// A current document or a declared credential, as it was published.
#[derive(Debug, Clone)]
pub struct Found {
    /// What results are sorted by: the DID as the document spells it, or the credential's id.
    pub id: String,
    pub text: String,
}

/// The DIDs on one page of a scan, and where the next page starts.
pub struct DidPage {
    pub dids: Vec<String>,
    pub next: Option<String>,
}

/// One segment of a parallel scan of the current documents.
pub struct DocumentScan<'a> {
    store: &'a Store,
    rows: Rows,
}

impl<'a> DocumentScan<'a> {
    pub async fn next_page(&mut self) -> Result<Option<Batch<'a>>> {
        let heads = Vec::from(self.rows.page().await?);
        Ok((!heads.is_empty()).then(|| Batch { store: self.store, heads: heads.into_iter() }))
    }
}

/// A document that is stored in parts is fetched only when it is reached, so that a caller can limit
/// how much it loads.
pub struct Batch<'a> {
    store: &'a Store,
    heads: std::vec::IntoIter<Item>,
}

impl Batch<'_> {
    pub async fn next(&mut self) -> Result<Option<Found>> {
        // Deactivated DIDs and credentials have a head without a document.
        let found = self.heads.find_map(|mut head| Some((head.take_text("did")?, head)));
        let Some((id, mut head)) = found else { return Ok(None) };
        Ok(Some(Found { id, text: self.store.take_body(&mut head).await? }))
    }
}

impl Store {
    /// How many DIDs [`Store::documents`] reads with one request.
    pub const DOCUMENTS_PER_BATCH: usize = KEYS_PER_BATCH;

    /// The current documents that spell their DID as one of `dids` does, in that order.
    pub async fn documents(&self, dids: &[impl AsRef<str>]) -> Result<Batch<'_>> {
        let subject =
            |did: &str| did.parse::<Did>().map(|did| did.key()).map_err(|_| unreadable("did"));
        let subjects = dids.iter().map(|did| subject(did.as_ref())).collect::<Result<Vec<_>>>()?;
        let heads = self.heads(&subjects, None).await?.into_values();
        let mut by_did: HashMap<String, Item> =
            heads.filter_map(|head| Some((head.optional_text("did")?.into(), head))).collect();
        let heads = Vec::from_iter(dids.iter().filter_map(|did| by_did.remove(did.as_ref())));
        Ok(Batch { store: self, heads: heads.into_iter() })
    }

    /// A scan that is not `patient` fails when it is throttled.
    pub fn scan_documents(&self, segment: u16, segments: u16, patient: bool) -> DocumentScan<'_> {
        let mut scan = self.scan(Table::Documents);
        if segments > 1 {
            scan = scan.segment(segment.into()).total_segments(segments.into());
        }
        let retry_time = if patient { SCAN_RETRY_TIME } else { Duration::ZERO };
        DocumentScan { store: self, rows: Rows::scanning(scan, retry_time) }
    }

    /// Scans one page of DIDs. Any process can resume the scan by passing `next` as `start`.
    pub async fn dids_after(&self, start: Option<&str>) -> Result<DidPage> {
        let scan = self.scan(Table::Documents).projection_expression("did");
        let page = Box::pin(scan.set_exclusive_start_key(start.map(partition_key)).send()).await?;
        let heads =
            page.items.ok_or_else(|| StoreError::Unavailable("a reply had no items".into()))?;
        Ok(DidPage {
            dids: heads.into_iter().filter_map(|mut head| head.take_text("did")).collect(),
            next: page.last_evaluated_key.and_then(|mut key| key.take_text(PARTITION)),
        })
    }

    pub(in crate::store) async fn heads(
        &self,
        subjects: &[SubjectKey],
        projection: Option<&str>,
    ) -> Result<HashMap<String, Item>> {
        let distinct: BTreeSet<_> = subjects.iter().map(|subject| subject.as_str()).collect();
        let keys = Vec::from_iter(distinct.into_iter().map(partition_key));
        let heads = self.get_many(Table::Documents, &keys, projection).await?;
        heads.into_iter().map(|head| Ok((head.required(PARTITION)?, head))).collect()
    }
}
