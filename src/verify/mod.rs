//! The rules for verifying tokens, presentations and credentials. Nothing here does I/O or reads
//! a clock: `resolver::verification` fetches the [`ChainFacts`] first.

mod credential;
mod fault;
mod parties;
mod presentation;
mod statement;
mod token;

pub use credential::verify_credential;
pub use fault::{Cause, Fault, Place};
pub use parties::{Parties, Party};
pub use presentation::{Challenge, PresentationCheck};
pub use statement::{Condition, Decimal, Statement, Tag};
pub use token::TokenCheck;

use crate::did::{Credential, Did, DidStatus, Time};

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
    pub fn credentials(&self) -> &[Credential] {
        self.presentation_check.as_ref().map_or(&[], |check| &check.presentation.credentials)
    }

    /// Everyone whose signature is to be checked.
    pub fn signers(&self) -> Vec<&Did> {
        let issuers = self.credentials().iter().map(|credential| &credential.issuer);
        let presenter = self.presentation_check.as_ref().map(|check| &check.presentation.holder);
        issuers.chain(presenter).chain([&self.holder]).collect()
    }
}

/// What the chain says of everything that one verdict depends on.
pub struct ChainFacts {
    /// The signers and their controllers.
    pub parties: Parties,
    /// One for each credential, in order.
    pub is_revoked: Vec<bool>,
    /// Whether the chain has the transaction that the challenge names as its anchor.
    pub is_anchored: bool,
    pub now: Time,
}

/// A yes, or every cause of a no.
pub type Verdict<'a> = Result<Verified<'a>, Vec<Fault>>;

#[derive(Debug)]
pub struct Verified<'a> {
    /// For each statement, the first credential that meets it.
    pub meeting: Vec<&'a Credential>,
    pub used_holder_document: bool,
}

pub fn verify_login<'a>(login: &'a Login, facts: &ChainFacts) -> Verdict<'a> {
    let Login { holder, token_check, presentation_check, holder_document } = login;
    let (mut faults, mut supplied, mut meeting) = (Vec::new(), None, Vec::new());
    // A supplied document never overrules the chain. It is kept apart from the chain's documents,
    // so that it cannot vouch for an issuer.
    if let Some(document) = holder_document
        && facts.parties.status(holder) == DidStatus::Unknown
    {
        match Parties::supplied(holder, document, facts.now) {
            Ok(parties) => supplied = Some(parties),
            Err(cause) => faults
                .push(Cause::Unproven { did: holder.clone(), cause }.at(Place::HolderDocument)),
        }
    }
    let holders = supplied.as_ref().unwrap_or(&facts.parties);
    if let Some(check) = token_check {
        let presentation = presentation_check.as_ref().map(|check| &check.presentation);
        faults.extend(check.faults(holders, presentation, facts.now));
    }
    if let Some(check) = presentation_check {
        let is_presented_by_holder = check.presentation.holder == *holder;
        let presenters = if is_presented_by_holder { holders } else { &facts.parties };
        faults.extend(check.faults(presenters, facts));
        meeting = check.meet_statements(&mut faults);
    }
    if faults.is_empty() {
        Ok(Verified { meeting, used_holder_document: supplied.is_some() })
    } else {
        Err(faults)
    }
}

fn is_too_early(now: Time, start: Option<Time>) -> bool {
    start.is_some_and(|start| start.seconds_since(now) > LEEWAY_SECONDS)
}
