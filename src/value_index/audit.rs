//! Compares the index with the current documents.

use std::collections::{HashMap, HashSet};

use super::catalog::{Catalog, StoredCatalog};
use super::file::{File, FileReader};
use super::layout::digest_of;
use super::reader::MAX_CHANGES;
use super::{Result, SegmentSet};
use crate::did::excerpt;
use crate::store::{ChangeNote, Store, StoreError};

/// Maintenance can delete files during an audit, in which case the audit starts again.
const ATTEMPTS: usize = 3;

#[derive(Debug, Default)]
pub struct Audit {
    /// An incomplete index is not a fault: filters scan instead, which is only slower.
    pub is_complete: bool,
    /// One line for each fault. The findings hold only if nothing writes during the audit.
    pub findings: Vec<String>,
}

pub async fn audit(store: &Store) -> Result<Audit> {
    let mut audit = Audit::default();
    for _ in 0..ATTEMPTS {
        let before = store.catalog().await?;
        audit = match compare(store).await {
            Err(StoreError::Damaged(cause)) => Audit { is_complete: true, findings: vec![cause] },
            outcome => outcome?,
        };
        if audit.findings.is_empty() || store.catalog().await? == before {
            break;
        }
    }
    Ok(audit)
}

async fn compare(store: &Store) -> Result<Audit> {
    let catalog = StoredCatalog::read(store).await?.parse()?;
    let Some(catalog) = catalog.filter(Catalog::is_complete) else {
        return Ok(Audit::default());
    };
    let mut findings = Vec::from_iter(stray_pages(store, &catalog).await?);
    let mut differs = |did: &str| {
        findings.push(format!("{}: the value index differs from its document", excerpt(did)))
    };
    let changed = ChangeNote::dids(&store.change_notes(usize::MAX).await?.0);
    let mut indexed = HashMap::new();
    let segment_set = SegmentSet::open(catalog, &FileReader::new(store.clone()), None).await?;
    for (segment, live) in segment_set.segments {
        let digests = segment.verify().await?;
        for (document, did) in live.iter().zip(segment.dids(&live).await?) {
            if indexed.insert(did.clone(), digests.get(document as usize).copied()).is_some() {
                differs(&did);
            }
        }
    }
    let mut pages = store.scan_documents(0, 1, true);
    while let Some(mut page) = pages.next_page().await? {
        while let Some(document) = page.next().await? {
            let is_indexed =
                indexed.remove(&document.id).flatten() == Some(digest_of(&document.text));
            if !is_indexed && !changed.contains(&document.id) {
                differs(&document.id);
            }
        }
    }
    indexed.keys().filter(|did| !changed.contains(*did)).for_each(|did| differs(did));
    Ok(Audit { is_complete: changed.len() <= MAX_CHANGES, findings })
}

async fn stray_pages(store: &Store, catalog: &Catalog) -> Result<Option<String>> {
    let known: HashSet<_> = catalog.files().into_iter().flat_map(File::page_ids).collect();
    let strays = store.all_pages().await?.iter().filter(|page| !known.contains(page)).count();
    Ok((strays > 0).then(|| format!("{strays} pages of the value index belong to no segment")))
}
