//! Fetches what proves a DID's document authentic, so that nothing relies on an unproven one.

use super::signers::{Extent, SignerLookup};
use super::status_of;
use crate::did::{Authority, DidState, DidStatus, SubjectKey};
use crate::resolver::{ResolveError, Result, View};
use crate::store::{Entry, EntryKind};
use crate::verify::Party;

/// The DID as it is now, and the size of the transaction that its document is from.
pub async fn current(view: &View, subject: &SubjectKey) -> Result<(Party, usize)> {
    let newest = view.newest(subject, false).await?;
    let status = match status_of(newest.first(), |expires| Ok(view.now.is_past(expires))) {
        // A stranger can write to a name's history, and must not cause an error.
        Err(ResolveError::Undecodable(_)) if subject.is_name() => DidStatus::Valid,
        status => status?,
    };
    Ok(match newest.first() {
        Some(entry) if status == DidStatus::Valid => {
            (Party::new(state_at(view, subject, entry).await?, view.now), entry.json.len())
        }
        _ => (Party::without_state(status), 0),
    })
}

/// The state as of the DID's last document, even if that has expired or was deactivated.
pub async fn last_state(view: &View, subject: &SubjectKey) -> Result<Option<DidState>> {
    let newest = view.newest(subject, true).await?;
    match newest.iter().find(|entry| entry.kind != EntryKind::Deactivation) {
        Some(entry) if entry.is_document() || subject.is_name() => {
            state_at(view, subject, entry).await.map(Some)
        }
        Some(entry) => Err(ResolveError::Undecodable(entry.txid.clone())),
        None => Ok(None),
    }
}

/// `entry` is in the subject's history, and is no deactivation.
pub(super) async fn state_at(view: &View, subject: &SubjectKey, entry: &Entry) -> Result<DidState> {
    // The revision says nothing of a node's history, nor of one that is dated ahead of the clock.
    let cache = (view.reads_store() && entry.timestamp <= view.now).then(|| view.cache());
    if let Some(state) = cache.and_then(|cache| cache.proof(subject, entry)) {
        return Ok(state);
    }
    let state = Box::pin(prove(view, subject, entry)).await?;
    if let Some(cache) = cache {
        cache.offer_proof(subject, entry, &state);
    }
    Ok(state)
}

async fn prove(view: &View, subject: &SubjectKey, entry: &Entry) -> Result<DidState> {
    let (newest, mut signers) = (entry.decode()?.transaction, SignerLookup::new(view));
    let mut authority = if Authority::stands_alone(subject, &newest) {
        Authority::new(subject.clone())
    } else {
        signers.authority(subject, Extent::Before(&newest.txid)).await?
    };
    signers.decide(|known| authority.advance(&newest, known, view.now)).await?;
    signers.decide(|known| authority.state(&newest, known)).await
}
