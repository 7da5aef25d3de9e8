//! Fetches everything that a verdict depends on, and then has `verify` judge it.

use std::collections::{BTreeSet, HashMap};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::budget::{CONCURRENT_READS, ReadBudget, limit_parties};
use super::credential::Credentials;
use super::identity::{Documents, SignerLookup};
use super::source::{Histories, SUBJECTS_PER_NODE_REQUEST};
use super::{Limit, ResolveError, Result, Unavailable};
use crate::did::revocation::Standing;
use crate::did::{Credential, Did, DidState, SubjectKey};
use crate::verify::{
    self, ChainFacts, Fault, Login, Met, Parties, PresentationCheck, RequestedClaims, Verdict,
};

pub async fn verify_login<'a>(documents: Documents<'_>, login: &'a Login) -> Result<Verdict<'a>> {
    let signers = login.signers();
    let facts = fetch_facts(documents, &signers, login.presenter(), login.credentials());
    let mut facts = facts.await.map_err(without_blaming_the_request)?;
    if let Some(check) = &login.presentation_check {
        let anchored = Box::pin(is_anchored(documents.histories, check));
        facts.is_anchored = anchored.await.map_err(without_blaming_the_request)?;
    }
    Ok(verify::verify_login(login, &facts))
}

pub async fn verify_credential<'a>(
    documents: Documents<'_>,
    credential: &'a Credential,
    requested: Option<&'a RequestedClaims>,
) -> Result<Result<Met<'a>, Vec<Fault>>> {
    let (signers, credentials) = ([&credential.issuer], std::slice::from_ref(credential));
    let facts = fetch_facts(documents, &signers, &credential.owner, credentials).await;
    Ok(verify::verify_credential(
        credential,
        requested,
        &facts.map_err(without_blaming_the_request)?,
    ))
}

/// Strangers can make a history too long for a node to give. The index will still have a verdict.
fn without_blaming_the_request(error: ResolveError) -> ResolveError {
    match error {
        ResolveError::Limit(Limit::NodeAnswer(_)) => Unavailable::PartialHistory.into(),
        other => other,
    }
}

/// `subject` is whom the `credentials` must be about.
async fn fetch_facts(
    documents: Documents<'_>,
    signers: &[&Did],
    subject: &Did,
    credentials: &[Credential],
) -> Result<ChainFacts> {
    let histories = documents.histories;
    let needs_subject = credentials.iter().any(verify::depends_on_subject);
    // If a node answers, this first request usually brings all that the later steps read.
    let dids = signers.iter().copied().chain(needs_subject.then_some(subject));
    let ids = credentials.iter().map(|credential| credential.id.key());
    let first_reads = BTreeSet::from_iter(dids.map(Did::key).chain(ids));
    histories.prefetch(first_reads.into_iter().take(SUBJECTS_PER_NODE_REQUEST).collect()).await?;

    let (parties, standings) = tokio::join!(
        fetch_signers(documents, signers, needs_subject.then_some(subject)),
        fetch_standings(histories, credentials),
    );
    let ((parties, last_state), standings) = (parties?, standings?);
    let subject = parties.state(subject).cloned().or(last_state);
    Ok(ChainFacts { parties, subject, standings, is_anchored: false, now: histories.now() })
}

/// The signers with their controllers, and the last state of `subject` if those do not give it.
async fn fetch_signers(
    documents: Documents<'_>,
    signers: &[&Did],
    subject: Option<&Did>,
) -> Result<(Parties, Option<DidState>)> {
    // Controllers count one level deep, so a cycle among them needs no care.
    let (mut parties, mut budget) = (Parties::default(), ReadBudget::default());
    let keys = signers.iter().map(|did| did.key()).collect();
    fetch_parties(documents, keys, &mut parties, &mut budget).await?;
    let controllers = parties.missing_controllers(signers);
    fetch_parties(documents, controllers, &mut parties, &mut budget).await?;
    let last_state = match subject.filter(|subject| parties.state(subject).is_none()) {
        Some(subject) => Box::pin(documents.last_state(&subject.key())).await?,
        None => None,
    };
    Ok((parties, last_state))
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

async fn is_anchored(histories: Histories<'_>, check: &PresentationCheck) -> Result<bool> {
    let Some((txid, block)) = &check.challenge.anchor else { return Ok(false) };
    let found = histories.transaction_in_block(&check.anchoring_subjects(), txid, *block).await?;
    let Some(anchor) = found else { return Ok(false) };
    SignerLookup::new(histories).decide(|known| check.can_anchor(&anchor, known)).await
}

async fn fetch_standings(
    histories: Histories<'_>,
    credentials: &[Credential],
) -> Result<HashMap<SubjectKey, Standing>> {
    histories.prefetch(credentials.iter().map(|credential| credential.id.key()).collect()).await?;
    let lookup = Credentials::new(histories);
    let read = async |Credential { id, issuer, .. }: &Credential| {
        lookup.standing(id, issuer).await.map(|standing| (id.key(), standing))
    };
    let reads = stream::iter(Vec::from_iter(credentials.iter().map(read)));
    reads.buffered(CONCURRENT_READS).try_collect().await
}
