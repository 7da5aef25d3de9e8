//! One version of a DID's document, and its place in the history.

use std::sync::Arc;

use super::Documents;
use crate::did::authenticity::Proven;
use crate::did::{Did, Document, Time, Transaction, Txid};
use crate::resolver::budget::{ReadBudget, limit_parties};
use crate::resolver::source::Entries;
use crate::resolver::{ResolveError, Result, Unavailable};
use crate::store::{Entry, EntryKind};

#[derive(Debug, Clone)]
pub enum VersionId {
    Current,
    Txid(Txid),
    /// The version that was in force at this time.
    At(Time),
}

#[derive(Debug)]
pub struct Version {
    pub transaction: Transaction,
    /// `None` for a deactivation.
    pub document: Option<Proven>,
    /// The proven documents of the controllers who could sign for this version.
    pub controllers: Vec<Arc<Document>>,
    /// `None` if the source does not have the create.
    pub created: Option<Time>,
    pub next: Option<(Txid, Time)>,
    /// Judged now, or at the time that was asked for.
    pub is_expired: bool,
}

pub async fn version(
    documents: Documents<'_>,
    did: &Did,
    wanted: &VersionId,
) -> Result<Option<Version>> {
    let Some(mut version) = without_controllers(documents, did, wanted).await? else {
        return Ok(None);
    };
    if let Some(Ok(document)) = &version.document {
        let then = match wanted {
            VersionId::Txid(_) => &VersionId::At(version.transaction.timestamp),
            other => other,
        };
        version.controllers = signing_controllers(documents, &document.controllers, then).await?;
    }
    Ok(Some(version))
}

/// As in a verification, none can sign if any is unknown or deactivated.
async fn signing_controllers(
    documents: Documents<'_>,
    controllers: &[Did],
    when: &VersionId,
) -> Result<Vec<Arc<Document>>> {
    limit_parties(controllers.len())?;
    documents.histories.prefetch(controllers.iter().map(Did::key).collect()).await?;
    let (mut signing, mut budget) = (Vec::new(), ReadBudget::default());
    for controller in controllers {
        let version = Box::pin(without_controllers(documents, controller, when)).await?;
        let Some(Version { document: Some(proven), is_expired, transaction, .. }) = version else {
            return Ok(Vec::new());
        };
        if let (Ok(document), false) = (proven, is_expired) {
            budget.spend(transaction.operation.payload.len())?;
            signing.push(document);
        }
    }
    Ok(signing)
}

async fn without_controllers(
    documents: Documents<'_>,
    did: &Did,
    wanted: &VersionId,
) -> Result<Option<Version>> {
    let is_wanted = |entry: &Entry| match wanted {
        VersionId::Current => true,
        VersionId::Txid(txid) => entry.txid == *txid,
        VersionId::At(time) => entry.timestamp <= *time,
    };
    let history = documents.histories.of(&did.key()).await?;
    let (mut entries, mut next) = (history.entries(usize::MAX).await?, None);
    let entry = loop {
        match entries.next().await? {
            None => return Ok(None),
            Some(entry) if is_wanted(&entry) => break entry,
            Some(later) => next = Some((later.txid, later.timestamp)),
        }
    };
    if entry.kind == EntryKind::Undecodable {
        return Err(ResolveError::Undecodable(entry.txid));
    }
    let transaction = entry.decode()?.transaction;
    let created = creation_time(&transaction, entries).await?;
    let (document, expires) = match transaction.published() {
        Some(published) => (Some(documents.prove(&did.key(), &entry).await?), published.expires),
        None => (None, None),
    };
    let judged_at =
        if let VersionId::At(time) = wanted { *time } else { documents.histories.now() };
    let is_expired = judged_at.is_past(expires);
    Ok(Some(Version { transaction, document, controllers: Vec::new(), created, next, is_expired }))
}

/// A lapsed name may have been created again, so the create that counts is the nearest earlier one.
async fn creation_time(version: &Transaction, mut earlier: Entries<'_>) -> Result<Option<Time>> {
    if version.is_create() {
        return Ok(Some(version.timestamp));
    }
    loop {
        let entry = match earlier.next().await {
            Ok(Some(entry)) => entry,
            Ok(None)
            | Err(
                ResolveError::Limit(_) | ResolveError::Unavailable(Unavailable::PartialHistory),
            ) => {
                return Ok(None);
            }
            Err(error) => return Err(error),
        };
        if entry.decode()?.transaction.is_create() && entry.timestamp <= version.timestamp {
            return Ok(Some(entry.timestamp));
        }
    }
}
