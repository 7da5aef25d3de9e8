//! One version of a DID's document, and its place in the history.

use std::sync::Arc;

use super::identity::Proven;
use super::{Limit, MAX_PARTIES, MAX_PARTY_BYTES, ResolveError, Result, Unavailable, View};
use crate::did::{Did, Document, Time, Transaction, Txid};
use crate::store::{Entry, EntryKind};

#[derive(Debug, Clone)]
pub enum VersionId {
    Current,
    Txid(Txid),
    /// The version in force then.
    At(Time),
}

#[derive(Debug)]
pub struct Version {
    pub transaction: Transaction,
    /// `None` for a deactivation.
    pub document: Option<Proven>,
    /// The proven documents of the controllers who could sign for it then.
    pub controllers: Vec<Arc<Document>>,
    /// Absent if the create is not at hand.
    pub created: Option<Time>,
    pub next: Option<(Txid, Time)>,
    /// Judged now, or at the time that was asked for.
    pub is_expired: bool,
}

impl View {
    pub async fn version(&self, did: &Did, wanted: &VersionId) -> Result<Option<Version>> {
        let Some(mut version) = self.version_alone(did, wanted).await? else { return Ok(None) };
        if let Some(Ok(document)) = &version.document {
            let then = match wanted {
                VersionId::Txid(_) => &VersionId::At(version.transaction.timestamp),
                other => other,
            };
            version.controllers = self.able_controllers(&document.controllers, then).await?;
        }
        Ok(Some(version))
    }

    /// As in a verification, one that is gone spoils the signatures of all.
    async fn able_controllers(
        &self,
        controllers: &[Did],
        wanted: &VersionId,
    ) -> Result<Vec<Arc<Document>>> {
        if controllers.len() > MAX_PARTIES {
            return Err(Limit::Parties(MAX_PARTIES).into());
        }
        self.prefetch(controllers.iter().map(Did::key)).await?;
        let (mut able, mut bytes) = (Vec::new(), 0);
        for controller in controllers {
            match Box::pin(self.version_alone(controller, wanted)).await? {
                None | Some(Version { document: None, .. }) => return Ok(Vec::new()),
                Some(Version {
                    document: Some(Ok(document)),
                    is_expired: false,
                    transaction,
                    ..
                }) => {
                    bytes += transaction.operation.payload.len();
                    able.push(document);
                }
                Some(_) => {}
            }
            if bytes > MAX_PARTY_BYTES {
                return Err(Limit::PartyBytes(MAX_PARTY_BYTES).into());
            }
        }
        Ok(able)
    }

    async fn version_alone(&self, did: &Did, wanted: &VersionId) -> Result<Option<Version>> {
        let is_wanted = |entry: &Entry| match wanted {
            VersionId::Current => true,
            VersionId::Txid(txid) => entry.txid == *txid,
            VersionId::At(time) => entry.timestamp <= *time,
        };
        let mut history =
            self.source(&did.key()).await?.entries(&did.key(), None, usize::MAX).await?;
        let mut next = None;
        let entry = loop {
            match history.next().await? {
                None => return Ok(None),
                Some(entry) if !is_wanted(&entry) => next = Some((entry.txid, entry.timestamp)),
                Some(entry) if entry.kind == EntryKind::Undecodable => {
                    return Err(ResolveError::Undecodable(entry.txid));
                }
                Some(entry) => break entry,
            }
        };
        let transaction = entry.decode()?.transaction;
        // A lapsed name may have been created again. The nearest create is this identity's.
        let time_if_create = |earlier: &Transaction| {
            Some(earlier.timestamp).filter(|time| earlier.is_create() && *time <= entry.timestamp)
        };
        let mut created = time_if_create(&transaction);
        while created.is_none() {
            match history.next().await {
                Ok(Some(earlier)) => created = time_if_create(&earlier.decode()?.transaction),
                Ok(None)
                | Err(
                    ResolveError::Limit(_) | ResolveError::Unavailable(Unavailable::PartialHistory),
                ) => {
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        let document = match transaction.published() {
            Some(_) => Some(self.prove(&did.key(), &entry).await?),
            None => None,
        };
        let judged_at = if let VersionId::At(time) = wanted { *time } else { self.now() };
        let is_expired =
            judged_at.is_past(transaction.published().and_then(|published| published.expires));
        Ok(Some(Version {
            transaction,
            document,
            controllers: Vec::new(),
            created,
            next,
            is_expired,
        }))
    }
}
