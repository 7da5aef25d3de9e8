//! Checks tokens, presentations and credentials against the current state of the chain.

mod credential;
mod fault;
mod parties;
mod presentation;
mod statement;
mod token;

use std::collections::BTreeSet;

pub use credential::verify_credential;
pub use fault::{Cause, Fault, Place};
pub use presentation::{Challenge, Showing};
pub use statement::{Condition, Decimal, Statement, Tag};
pub use token::Bearer;

use crate::did::{Credential, Did, Time};
use crate::resolver::{ResolveError, SUBJECTS_PER_NODE_REQUEST, Status, View};
use parties::Parties;

/// How far a phone's clock may be off.
const LEEWAY_SECONDS: u64 = 60;

/// A token, a presentation, or a token with a presentation inside.
#[derive(Debug)]
pub struct Login {
    pub holder: Did,
    pub bearer: Option<Bearer>,
    pub showing: Option<Showing>,
    /// For a holder that is on no chain.
    pub holder_document: Option<String>,
}

#[derive(Debug)]
pub struct Verified<'a> {
    /// For each statement, the first credential that meets it.
    pub meeting: Vec<&'a Credential>,
    pub used_holder_document: bool,
}

/// The outer error is no verdict.
pub async fn verify_login<'a>(
    login: &'a Login,
    view: &View,
) -> Result<Result<Verified<'a>, Vec<Fault>>, ResolveError> {
    let Login { holder, bearer, showing, holder_document } = login;
    let signers = Vec::from_iter(showing.iter().flat_map(Showing::signers).chain([holder]));
    let credentials = showing.iter().flat_map(Showing::credential_keys);
    let subjects = signers.iter().map(|did| did.key()).chain(credentials);
    view.prefetch(Vec::from_iter(
        BTreeSet::from_iter(subjects).into_iter().take(SUBJECTS_PER_NODE_REQUEST),
    ))
    .await?;
    let published = Parties::of(&signers, view).await?;
    // What the chain knows is never overruled. The supplied document is kept apart, so that it
    // cannot vouch for an issuer.
    let document = holder_document.as_ref().filter(|_| published.status(holder) == Status::Unknown);
    let (supplied, mut faults) = match document
        .map(|document| Parties::supplied(holder, document, view.now()))
    {
        Some(Err(cause)) => {
            (None, vec![Cause::Unproven { did: holder.clone(), cause }.at(Place::HolderDocument)])
        }
        other => (other.and_then(Result::ok), Vec::new()),
    };
    let holders = supplied.as_ref().unwrap_or(&published);
    if let Some(bearer) = bearer {
        faults.extend(bearer.faults(holders, showing.as_ref(), view.now()));
    }
    let mut meeting = Vec::new();
    if let Some(showing) = showing {
        let is_own = showing.presentation.holder == *holder;
        faults.extend(
            showing.faults(if is_own { holders } else { &published }, &published, view).await?,
        );
        meeting = showing.meeting(&mut faults);
    }
    Ok(if faults.is_empty() {
        Ok(Verified { meeting, used_holder_document: supplied.is_some() })
    } else {
        Err(faults)
    })
}

fn is_too_early(now: Time, start: Option<Time>) -> bool {
    start.is_some_and(|start| start.seconds_since(now) > LEEWAY_SECONDS)
}
