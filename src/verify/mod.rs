//! The rules for verifying tokens, presentations and credentials. Nothing here does I/O or reads
//! a clock: `resolver::verification` fetches the [`ChainFacts`] first.

mod account;
mod credential;
mod fault;
mod parties;
mod presentation;
mod recheck;
mod requested;
mod statement;
mod token;

pub use account::{Account, Signatory};
pub use credential::{depends_on_subject, verify_credential};
pub use fault::{Cause, Fault, Place, Shortfall};
pub use parties::{Parties, Party};
pub use presentation::{Challenge, PresentationCheck};
pub use recheck::{EarlierCredential, EarlierSignatory, EarlierVerdict};
pub use requested::{Issuers, Met, RequestedClaims, Requirement, Selector};
pub use statement::{Condition, Decimal, Statement, Tag};
pub use token::TokenCheck;

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::did::revocation::Standing;
use crate::did::{Credential, Did, DidState, DidStatus, SubjectKey, Time};

/// The most that one verdict is about.
pub const MAX_CREDENTIALS: usize = 100;
/// How far a phone's clock may be off.
const LEEWAY_SECONDS: u64 = 60;

/// A token, a presentation, or a token with a presentation inside.
#[derive(Debug)]
pub struct Login {
    pub holder: Did,
    pub token_check: Option<TokenCheck>,
    pub presentation_check: Option<PresentationCheck>,
    /// The document that the caller supplies for a holder who is on no chain.
    pub holder_document: Option<String>,
}

impl Login {
    pub fn of_token(token: TokenCheck, presentation_check: Option<PresentationCheck>) -> Self {
        let holder = token.token.issuer.clone();
        Self { holder, token_check: Some(token), presentation_check, holder_document: None }
    }

    pub fn of_presentation(check: PresentationCheck) -> Self {
        let holder = check.presentation.holder.clone();
        Self { holder, token_check: None, presentation_check: Some(check), holder_document: None }
    }

    /// Why it is no answer to the verifier's challenge, which needs no fact from the chain.
    pub fn challenge_faults(&self) -> Vec<Fault> {
        match &self.presentation_check {
            Some(check) => check.challenge_faults().collect(),
            None => vec![Cause::NoPresentation.at(Place::Token)],
        }
    }

    pub fn credentials(&self) -> &[Credential] {
        self.presentation_check.as_ref().map_or(&[], |check| &check.presentation.credentials)
    }

    pub fn requested(&self) -> Option<&RequestedClaims> {
        self.presentation_check.as_ref()?.requested.as_ref()
    }

    /// The presentation's holder, who must be the token's too.
    pub fn presenter(&self) -> &Did {
        self.presentation_check.as_ref().map_or(&self.holder, |check| &check.presentation.holder)
    }

    /// Everyone whose signature is to be checked.
    pub fn signers(&self) -> Vec<&Did> {
        let issuers = self.credentials().iter().map(|credential| &credential.issuer);
        issuers.chain([self.presenter(), &self.holder]).collect()
    }
}

/// What the chain says of everything that one verdict depends on.
pub struct ChainFacts {
    /// The signers and their controllers.
    pub parties: Parties,
    /// The DID that the credentials are about, if the chain has it and one [`depends_on_subject`].
    pub subject: Option<DidState>,
    /// By the id of each credential.
    pub standings: HashMap<SubjectKey, Standing>,
    /// Whether the chain has the transaction that the challenge names as its anchor.
    pub is_anchored: bool,
    pub now: Time,
}

/// A yes, or every cause of a no.
pub type Verdict = Result<Verified, Vec<Fault>>;

/// What the chain adds to a [`Login`] that verifies. It repeats none of that login's claims.
#[derive(Debug, Serialize, Deserialize)]
pub struct Verified {
    /// Of the token, or else of the presentation.
    pub holder: Signatory,
    pub holder_expires: Option<Time>,
    /// Of each presented credential.
    pub issuers: Vec<Signatory>,
    pub met: Met,
    pub used_holder_document: bool,
}

pub fn verify_login(login: &Login, facts: &ChainFacts) -> Verdict {
    let Login { holder, token_check, presentation_check, holder_document } = login;
    let (mut faults, mut supplied) = (Vec::new(), None);
    // A supplied document never overrules the chain. It is kept apart from the chain's documents,
    // so that it vouches for the holder's own signatures and no others.
    if let Some(document) = holder_document
        && facts.parties.status(holder) == DidStatus::Unknown
    {
        match DidState::supplied(holder, document) {
            Ok(state) => supplied = Some(Parties::of(holder, Party::new(state, facts.now))),
            Err(cause) => faults
                .push(Cause::Unproven { did: holder.clone(), cause }.at(Place::HolderDocument)),
        }
    }
    let parties_of =
        |signer: &Did| supplied.as_ref().filter(|_| signer == holder).unwrap_or(&facts.parties);
    let presentation = presentation_check.as_ref().map(|check| &check.presentation);
    let token_key = token_check
        .as_ref()
        .and_then(|check| check.verify(parties_of(holder), presentation, facts.now, &mut faults));
    let presented = presentation_check.as_ref().map(|it| it.verify(parties_of, facts, &mut faults));
    let (presentation_key, issuers) = presented.unwrap_or_default();
    let met = Met::find(login.requested(), login.credentials(), &facts.parties, &mut faults);
    match token_key.or(presentation_key) {
        Some(key) if faults.is_empty() => Ok(Verified {
            holder: facts.parties.signatory(holder, key),
            holder_expires: parties_of(holder).state(holder).and_then(|state| state.expires),
            issuers,
            met,
            used_holder_document: supplied.is_some(),
        }),
        _ => Err(faults),
    }
}

fn is_too_early(now: Time, start: Option<Time>) -> bool {
    start.is_some_and(|start| start.seconds_since(now) > LEEWAY_SECONDS)
}
