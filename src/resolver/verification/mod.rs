//! Fetches everything that a verdict depends on, and then has `verify` judge it.

use std::collections::{BTreeSet, HashMap};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::budget::{CONCURRENT_READS, ReadBudget, limit_parties};
use super::credential::Credentials;
use super::identity::{self, SignerLookup};
use super::{Limit, Needs, RequestContext, ResolveError, Result, Unavailable, View, Wanted};
use crate::did::revocation::Standing;
use crate::did::{Credential, Did, DidState, DidUrl, SubjectKey};
use crate::verify::{
    self, ChainFacts, EarlierVerdict, Fault, Login, Met, Parties, PresentationCheck,
    RequestedClaims, Signatory, Verdict,
};

/// What a verdict is about.
struct Question<'a> {
    signers: Vec<&'a Did>,
    /// Each one's id and issuer.
    credentials: Vec<(&'a DidUrl, &'a Did)>,
    /// Whom the credentials must be about, if the verdict depends on that DID's state.
    subject: Option<&'a Did>,
    check: Option<&'a PresentationCheck>,
}

impl<'a> Question<'a> {
    fn new(signers: Vec<&'a Did>, subject: &'a Did, credentials: &'a [Credential]) -> Self {
        let subject = credentials.iter().any(verify::depends_on_subject).then_some(subject);
        let credentials = credentials.iter().map(|it| (&it.id, &it.issuer)).collect();
        Self { signers, credentials, subject, check: None }
    }
}

pub async fn verify_login(request: &RequestContext, login: &Login) -> Result<Verdict> {
    let question = Question {
        check: login.presentation_check.as_ref(),
        ..Question::new(login.signers(), login.presenter(), login.credentials())
    };
    Ok(verify::verify_login(login, &fetch_facts(request, question).await?))
}

pub async fn verify_credential(
    request: &RequestContext,
    credential: &Credential,
    requested: Option<&RequestedClaims>,
) -> Result<Result<(Signatory, Met), Vec<Fault>>> {
    let credentials = std::slice::from_ref(credential);
    let question = Question::new(vec![&credential.issuer], &credential.owner, credentials);
    Ok(verify::verify_credential(credential, requested, &fetch_facts(request, question).await?))
}

/// Every cause why the verdict no longer holds.
pub async fn recheck(request: &RequestContext, verdict: &EarlierVerdict) -> Result<Vec<Fault>> {
    let credentials = verdict.credentials.iter().map(|it| (&it.id, &it.issuer.account.did));
    let signers = credentials.clone().map(|it| it.1).chain([&verdict.holder.account.did]).collect();
    let question =
        Question { signers, credentials: credentials.collect(), subject: None, check: None };
    Ok(verdict.faults(&fetch_facts(request, question).await?))
}

/// Whether the store or a node answers at all. It asks of a name that nobody can have spoilt.
pub async fn has_source(request: &RequestContext) -> bool {
    let Ok(name) = format!("{:032x}", fastrand::u128(..)).parse::<Did>() else { return false };
    fetch_facts(request, Question::new(vec![&name], &name, &[])).await.is_ok()
}

async fn fetch_facts(request: &RequestContext, question: Question<'_>) -> Result<ChainFacts> {
    read_facts(request, question).await.map_err(|error| match error {
        // Strangers can make a history too long for a node to give. The index will still decide.
        ResolveError::Limit(Limit::NodeAnswer(_)) => Unavailable::PartialHistory.into(),
        other => other,
    })
}

/// Opens the verdict's view.
async fn read_facts(request: &RequestContext, question: Question<'_>) -> Result<ChainFacts> {
    let Question { signers, credentials, subject, check } = question;
    let dids = signers.iter().copied().chain(subject).map(|did| (did.key(), Wanted::Proof));
    let ids = credentials.iter().map(|(id, _)| (id.key(), Wanted::Whole));
    let view = &View::open(request, Needs::from_iter(dids.chain(ids))).await?;

    let (parties, standings) =
        tokio::join!(fetch_signers(view, &signers, subject), fetch_standings(view, &credentials));
    let ((parties, last_state), standings) = (parties?, standings?);
    let subject = subject.and_then(|subject| parties.state(subject)).cloned().or(last_state);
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
    credentials: &[(&DidUrl, &Did)],
) -> Result<HashMap<SubjectKey, Standing>> {
    let lookup = Credentials::new(view);
    let read = async |(id, issuer): &(&DidUrl, &Did)| {
        lookup.standing(id, issuer).await.map(|standing| (id.key(), standing))
    };
    let reads = stream::iter(Vec::from_iter(credentials.iter().map(read)));
    reads.buffered(CONCURRENT_READS).try_collect().await
}
