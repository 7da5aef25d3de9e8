//! Fetches everything that a verdict depends on, and then has `verify` judge it.

use std::collections::{BTreeSet, HashMap};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::budget::{CONCURRENT_READS, ReadBudget, limit_parties};
use super::credential::Credentials;
use super::identity::{self, SignerLookup};
use super::{Limit, Needs, RequestContext, ResolveError, Result, Unavailable, View, Wanted};
use crate::did::revocation::Standing;
use crate::did::{Credential, Did, DidState, SubjectKey};
use crate::verify::{
    self, ChainFacts, Fault, Login, Met, Parties, PresentationCheck, RequestedClaims, Verdict,
};

pub async fn verify_login<'a>(request: &RequestContext, login: &'a Login) -> Result<Verdict<'a>> {
    let (signers, check) = (login.signers(), login.presentation_check.as_ref());
    let facts = fetch_facts(request, &signers, login.presenter(), login.credentials(), check);
    Ok(verify::verify_login(login, &facts.await.map_err(without_blaming_the_request)?))
}

pub async fn verify_credential<'a>(
    request: &RequestContext,
    credential: &'a Credential,
    requested: Option<&'a RequestedClaims>,
) -> Result<Result<Met<'a>, Vec<Fault>>> {
    let (signers, credentials) = ([&credential.issuer], std::slice::from_ref(credential));
    let facts = fetch_facts(request, &signers, &credential.owner, credentials, None);
    let facts = facts.await.map_err(without_blaming_the_request)?;
    Ok(verify::verify_credential(credential, requested, &facts))
}

/// Strangers can make a history too long for a node to give. The index will still have a verdict.
fn without_blaming_the_request(error: ResolveError) -> ResolveError {
    match error {
        ResolveError::Limit(Limit::NodeAnswer(_)) => Unavailable::PartialHistory.into(),
        other => other,
    }
}

/// Opens the verdict's view. `subject` is whom the `credentials` must be about.
async fn fetch_facts(
    request: &RequestContext,
    signers: &[&Did],
    subject: &Did,
    credentials: &[Credential],
    check: Option<&PresentationCheck>,
) -> Result<ChainFacts> {
    let needed_subject = credentials.iter().any(verify::depends_on_subject).then_some(subject);
    let dids = signers.iter().copied().chain(needed_subject).map(|did| (did.key(), Wanted::Proof));
    let ids = credentials.iter().map(|credential| (credential.id.key(), Wanted::Whole));
    let view = &View::open(request, Needs::from_iter(dids.chain(ids))).await?;

    let (parties, standings) = tokio::join!(
        fetch_signers(view, signers, needed_subject),
        fetch_standings(view, credentials)
    );
    let ((parties, last_state), standings) = (parties?, standings?);
    let subject = parties.state(subject).cloned().or(last_state);
    let is_anchored = Box::pin(is_anchored(view, check)).await?;
    Ok(ChainFacts { parties, subject, standings, is_anchored, now: view.now })
}

/// The signers with their controllers, and the last state of `subject` if those do not give it.
async fn fetch_signers(
    view: &View,
    signers: &[&Did],
    subject: Option<&Did>,
) -> Result<(Parties, Option<DidState>)> {
    // Controllers count one level deep, so a cycle among them needs no care.
    let (mut parties, mut budget) = (Parties::default(), ReadBudget::default());
    let keys = signers.iter().map(|did| did.key()).collect();
    fetch_parties(view, keys, &mut parties, &mut budget).await?;
    let controllers = parties.missing_controllers(signers);
    fetch_parties(view, controllers, &mut parties, &mut budget).await?;
    let last_state = match subject.filter(|subject| parties.state(subject).is_none()) {
        Some(subject) => Box::pin(identity::last_state(view, &subject.key())).await?,
        None => None,
    };
    Ok((parties, last_state))
}

async fn fetch_parties(
    view: &View,
    subjects: BTreeSet<SubjectKey>,
    parties: &mut Parties,
    budget: &mut ReadBudget,
) -> Result<()> {
    limit_parties(parties.count() + subjects.len())?;
    view.load(subjects.iter().map(|subject| (subject.clone(), Wanted::Proof)).collect()).await;
    let read = async |subject: SubjectKey| (identity::current(view, &subject).await, subject);
    let reads = Vec::from_iter(subjects.into_iter().map(read));
    let mut found = stream::iter(reads).buffer_unordered(CONCURRENT_READS);
    while let Some((current, subject)) = found.next().await {
        let (party, bytes) = current?;
        budget.spend(bytes)?;
        parties.insert(subject, party);
    }
    Ok(())
}

async fn is_anchored(view: &View, check: Option<&PresentationCheck>) -> Result<bool> {
    let Some(check) = check else { return Ok(false) };
    let Some((txid, block)) = &check.challenge.anchor else { return Ok(false) };
    let found = view.transaction_in_block(&check.anchoring_subjects(), txid, *block).await?;
    let Some(anchor) = found else { return Ok(false) };
    SignerLookup::new(view).decide(|known| check.can_anchor(&anchor, known)).await
}

async fn fetch_standings(
    view: &View,
    credentials: &[Credential],
) -> Result<HashMap<SubjectKey, Standing>> {
    let lookup = Credentials::new(view);
    let read = async |Credential { id, issuer, .. }: &Credential| {
        lookup.standing(id, issuer).await.map(|standing| (id.key(), standing))
    };
    let reads = stream::iter(Vec::from_iter(credentials.iter().map(read)));
    reads.buffered(CONCURRENT_READS).try_collect().await
}
