//! Fetches what proves a DID's document authentic, so that nothing relies on an unproven one.

use std::collections::BTreeSet;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::status_of;
use crate::did::authenticity::{self, DefaultKeys, Proven};
use crate::did::{Did, DidStatus, PublicKey, SubjectKey};
use crate::resolver::Result;
use crate::resolver::budget::{CONCURRENT_READS, ReadBudget, limit_parties};
use crate::resolver::source::Histories;
use crate::resolver::source::cache::ProofCache;
use crate::store::Entry;
use crate::verify::Party;

#[derive(Clone, Copy)]
pub struct Documents<'a> {
    pub histories: Histories<'a>,
    pub(in crate::resolver) proofs: &'a ProofCache,
}

impl Documents<'_> {
    /// The DID as it is now, and the size of the transaction that its document is from.
    pub async fn current(self, subject: &SubjectKey) -> Result<(Party, usize)> {
        let newest = self.histories.newest(subject.clone(), false).await?;
        let status =
            status_of(newest.first(), |expires| Ok(self.histories.now().is_past(expires)))?;
        let (document, bytes) = match (status, newest.first()) {
            (DidStatus::Valid, Some(entry)) => {
                (Some(self.prove(subject, entry).await?), entry.json.len())
            }
            _ => (None, 0),
        };
        Ok((Party { status, document }, bytes))
    }

    /// `entry` is a document in the subject's history.
    pub(super) async fn prove(self, subject: &SubjectKey, entry: &Entry) -> Result<Proven> {
        if let Some(proven) = self.proofs.get(subject, entry) {
            return Ok(proven);
        }
        // An address's document proves itself. A name's needs its past and its controllers' keys.
        let (mut history, mut keys) = (vec![entry.decode()?.transaction], DefaultKeys::default());
        if !subject.is_address() {
            let whole =
                Box::pin(self.histories.transactions(subject, &mut ReadBudget::default())).await?;
            history.splice(..0, whole.into_iter().take_while(|each| each.txid != entry.txid));
            let controllers = Vec::from_iter(authenticity::controllers_in(&history));
            Box::pin(find_default_keys(self.histories, &controllers, &mut keys)).await?;
        }
        let proven =
            authenticity::prove(subject, &history, &keys, self.histories.now()).map(Arc::new);
        self.proofs.insert(subject, entry, &proven);
        Ok(proven)
    }
}

/// Adds to `keys` the default key of each of these DIDs that is a published address.
pub async fn find_default_keys(
    histories: Histories<'_>,
    dids: &[Did],
    keys: &mut DefaultKeys,
) -> Result<()> {
    let addresses = dids.iter().filter(|did| did.is_address()).map(Did::key);
    let wanted = BTreeSet::from_iter(addresses.filter(|address| !keys.0.contains_key(address)));
    limit_parties(keys.0.len() + wanted.len())?;
    histories.prefetch(wanted.clone()).await?;
    let reads = Vec::from_iter(wanted.into_iter().map(|address| default_key(histories, address)));
    let found: Vec<_> =
        stream::iter(reads).buffer_unordered(CONCURRENT_READS).try_collect().await?;
    keys.0.extend(found.into_iter().flatten());
    Ok(())
}

async fn default_key(
    histories: Histories<'_>,
    address: SubjectKey,
) -> Result<Option<(SubjectKey, PublicKey)>> {
    let history = histories.of(&address).await?;
    // The key is nearly always in the newest transaction, or in the one behind a deactivation.
    let mut entries = history.entries(2).await?;
    while let Some(entry) = entries.next().await? {
        if entry.is_document()
            && let Some(published) = entry.decode()?.transaction.published()
            && let Some(key) =
                published.document().ok().and_then(|document| document.default_key()?.public())
            && key.address() == address.as_str()
        {
            return Ok(Some((address, key)));
        }
    }
    Ok(None)
}
