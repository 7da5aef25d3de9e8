//! Compares documents, indexes and counters with the transactions, and mends them.

use super::{IngestError, Result, lease};
use crate::index::{self, Maintenance};
use crate::store::{Audit, Format, Store, StoreError};

#[derive(Debug)]
pub struct Report {
    pub subjects: usize,
    pub found: Vec<String>,
    /// What is still wrong, after any repair.
    pub remaining: Vec<String>,
    /// Whether the value index is built.
    pub is_indexed: bool,
}

pub async fn check(store: &Store, repairs: bool) -> Result<Report> {
    let format = store.check_format().await?;
    let audit = steady_audit(store).await?;
    let mut found = audit.findings();
    let mut remaining = found.clone();
    if repairs && !found.is_empty() {
        remaining = lease::holding(store, async |lease| {
            let writer = store.writer(0, store.network().await?).under(lease);
            writer.rebuild(&steady_audit(store).await?).await?;
            writer.recount(&steady_audit(store).await?).await?;
            Ok(steady_audit(store).await?.findings())
        })
        .await?;
    }
    if repairs && remaining.is_empty() && format != Format::default() {
        store.upgrade_format().await?;
    }
    let mut values = steady_index_audit(store).await?;
    found.extend(values.findings.clone());
    if repairs {
        let maintenance = Maintenance::new(store.clone());
        if values.findings.is_empty() {
            maintenance.run().await?
        } else {
            maintenance.rebuild().await?
        }
        if !values.findings.is_empty() || !values.is_complete {
            values = steady_index_audit(store).await?;
        }
    }
    remaining.extend(values.findings);
    Ok(Report { subjects: audit.subjects, found, remaining, is_indexed: values.is_complete })
}

async fn steady_audit(store: &Store) -> Result<Audit> {
    steadily(store, store.audit(), |audit| audit.findings().is_empty()).await
}

async fn steady_index_audit(store: &Store) -> Result<index::Audit> {
    steadily(store, index::audit(store), |audit| audit.findings.is_empty()).await
}

/// A write during an audit looks like damage.
async fn steadily<T>(
    store: &Store,
    audit: impl Future<Output = Result<T, StoreError>>,
    is_clean: fn(&T) -> bool,
) -> Result<T> {
    let before = store.generation().await.ok();
    let audit = audit.await?;
    let is_trustworthy = is_clean(&audit) || store.generation().await.ok() == before;
    if is_trustworthy { Ok(audit) } else { Err(IngestError::Changing) }
}
