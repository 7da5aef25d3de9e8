//! Compares documents, indexes and counters with the transactions, and repairs differences.

use super::{IngestError, Result, lease};
use crate::store::{Audit, Store, StoreError};
use crate::value_index::{self, Maintenance};

#[derive(Debug)]
pub struct Report {
    pub subjects: usize,
    pub found: Vec<String>,
    /// What is still wrong, after any repair.
    pub remaining: Vec<String>,
    /// Whether the value index is built.
    pub has_value_index: bool,
}

pub async fn check(store: &Store, repairs: bool) -> Result<Report> {
    if repairs {
        store.migrate().await?;
    } else if store.status().await?.migration.is_some() {
        return Err(IngestError::Unmigrated);
    }
    let audit = audit_store(store).await?;
    let mut found = audit.findings();
    let mut remaining = found.clone();
    if repairs && !found.is_empty() {
        remaining = lease::holding(store, async |lease| {
            let writer = store.writer(0, store.status().await?.network()).with_lease(lease);
            writer.rebuild(&audit_store(store).await?).await?;
            writer.recount(&audit_store(store).await?).await?;
            Ok(audit_store(store).await?.findings())
        })
        .await?;
    }
    let mut values = audit_value_index(store).await?;
    found.extend(values.findings.clone());
    if repairs {
        let maintenance = Maintenance::new(store.clone());
        if values.findings.is_empty() {
            maintenance.run().await?
        } else {
            maintenance.rebuild().await?
        }
        if !values.findings.is_empty() || !values.is_complete {
            values = audit_value_index(store).await?;
        }
    }
    remaining.extend(values.findings);
    Ok(Report { subjects: audit.subjects, found, remaining, has_value_index: values.is_complete })
}

async fn audit_store(store: &Store) -> Result<Audit> {
    audit_unless_changing(store, store.audit(), |audit| audit.findings().is_empty()).await
}

async fn audit_value_index(store: &Store) -> Result<value_index::Audit> {
    audit_unless_changing(store, value_index::audit(store), |audit| audit.findings.is_empty()).await
}

/// A concurrent write looks like damage, so findings count only if the store did not change.
async fn audit_unless_changing<T>(
    store: &Store,
    audit: impl Future<Output = Result<T, StoreError>>,
    is_clean: fn(&T) -> bool,
) -> Result<T> {
    let before = store.status().await?.revision;
    let audit = audit.await?;
    let is_trustworthy = is_clean(&audit) || store.status().await?.revision == before;
    if is_trustworthy { Ok(audit) } else { Err(IngestError::Changing) }
}
