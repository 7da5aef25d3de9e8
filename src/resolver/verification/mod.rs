//! Fetches everything that a verdict depends on, and then has `verify` judge it.

use std::collections::BTreeSet;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::budget::{CONCURRENT_READS, ReadBudget, limit_parties};
use super::identity::Documents;
use super::source::{Histories, SUBJECTS_PER_NODE_REQUEST};
use super::{Result, credential};
use crate::did::{Credential, Did, SubjectKey};
use crate::verify::{self, ChainFacts, Fault, Login, Parties, Verdict};

pub async fn verify_login<'a>(documents: Documents<'_>, login: &'a Login) -> Result<Verdict<'a>> {
    let mut facts = fetch_facts(documents, &login.signers(), login.credentials()).await?;
    if let Some(check) = &login.presentation_check
        && let Some((txid, block)) = &check.challenge.anchor
    {
        let subjects = check.anchoring_subjects();
        facts.is_anchored =
            Box::pin(documents.histories.have_transaction(&subjects, txid, *block)).await?;
    }
    Ok(verify::verify_login(login, &facts))
}

/// The credential verifies if there is no fault.
pub async fn verify_credential(
    documents: Documents<'_>,
    credential: &Credential,
) -> Result<Vec<Fault>> {
    let facts =
        fetch_facts(documents, &[&credential.issuer], std::slice::from_ref(credential)).await?;
    Ok(verify::verify_credential(credential, &facts))
}

async fn fetch_facts(
    documents: Documents<'_>,
    signers: &[&Did],
    credentials: &[Credential],
) -> Result<ChainFacts> {
    let histories = documents.histories;
    // If a node answers, this first request usually brings all that the later steps read.
    let ids = credentials.iter().map(|credential| credential.id.key());
    let subjects = BTreeSet::from_iter(signers.iter().map(|did| did.key()).chain(ids));
    histories.prefetch(subjects.into_iter().take(SUBJECTS_PER_NODE_REQUEST).collect()).await?;

    // Controllers count one level deep, so a cycle among them needs no care.
    let (mut parties, mut budget) = (Parties::default(), ReadBudget::default());
    let subjects = signers.iter().map(|did| did.key()).collect();
    fetch_parties(documents, subjects, &mut parties, &mut budget).await?;
    let controllers = parties.missing_controllers(signers);
    fetch_parties(documents, controllers, &mut parties, &mut budget).await?;

    let is_revoked = fetch_revocations(histories, credentials).await?;
    Ok(ChainFacts { parties, is_revoked, is_anchored: false, now: histories.now() })
}

async fn fetch_parties(
    documents: Documents<'_>,
    subjects: BTreeSet<SubjectKey>,
    parties: &mut Parties,
    budget: &mut ReadBudget,
) -> Result<()> {
    limit_parties(parties.count() + subjects.len())?;
    documents.histories.prefetch(subjects.clone()).await?;
    let read = async |subject: SubjectKey| (documents.current(&subject).await, subject);
    let reads = Vec::from_iter(subjects.into_iter().map(read));
    let mut found = stream::iter(reads).buffer_unordered(CONCURRENT_READS);
    while let Some((current, subject)) = found.next().await {
        let (party, bytes) = current?;
        budget.spend(bytes)?;
        parties.insert(subject, party);
    }
    Ok(())
}

async fn fetch_revocations(
    histories: Histories<'_>,
    credentials: &[Credential],
) -> Result<Vec<bool>> {
    histories.prefetch(credentials.iter().map(|credential| credential.id.key()).collect()).await?;
    let reads =
        credentials.iter().map(|each| credential::status(histories, &each.id, Some(&each.issuer)));
    let statuses = stream::iter(Vec::from_iter(reads)).buffered(CONCURRENT_READS);
    statuses.map_ok(|status| status.revocation.is_some()).try_collect().await
}
