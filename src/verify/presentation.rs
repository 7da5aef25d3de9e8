//! Checks a presentation against what was asked of it.

use super::fault::faults_at;
use super::{Cause, ChainFacts, Fault, Parties, Place, Statement, credential};
use crate::did::{BlockHash, Credential, Did, Presentation, SubjectKey, Txid};

/// A presentation, and what the verifier requires of it.
#[derive(Debug)]
pub struct PresentationCheck {
    pub presentation: Presentation,
    pub challenge: Challenge,
    /// Only these issuers' credentials can meet the statements.
    pub issuers: Vec<Did>,
    pub statements: Vec<Statement>,
}

#[derive(Debug)]
pub struct Challenge {
    pub realm: String,
    pub nonce: String,
    pub anchor: Option<(Txid, BlockHash)>,
}

impl PresentationCheck {
    /// An anchor must be a transaction of a presented credential, or of the holder.
    pub fn anchoring_subjects(&self) -> Vec<SubjectKey> {
        let Presentation { holder, credentials, .. } = &self.presentation;
        credentials.iter().map(|credential| credential.id.key()).chain([holder.key()]).collect()
    }

    pub(super) fn faults(&self, holders: &Parties, facts: &ChainFacts) -> Vec<Fault> {
        let Presentation { holder, credentials, proof, realm, nonce, .. } = &self.presentation;
        let signature = holders.proof_fault(holder, proof, &self.presentation.signed_text());
        let mut faults = Vec::from_iter(faults_at(Place::Presentation, [signature]));
        for (position, credential) in credentials.iter().enumerate() {
            faults.extend(credential::faults(credential, holder, Some(position), facts));
        }
        let mismatches = [
            (*realm != self.challenge.realm).then_some(Cause::RealmDiffers),
            (*nonce != self.challenge.nonce).then_some(Cause::NonceDiffers),
            (self.challenge.anchor.is_some() && !facts.is_anchored).then_some(Cause::NotAnchored),
        ];
        faults.extend(faults_at(Place::Request, mismatches));
        faults
    }

    /// The first credential that meets each statement. A statement that none meets is a fault.
    pub(super) fn meet_statements(&self, faults: &mut Vec<Fault>) -> Vec<&Credential> {
        let trusted =
            self.presentation.credentials.iter().filter(|each| self.issuers.contains(&each.issuer));
        let mut meeting = Vec::new();
        for (position, statement) in self.statements.iter().enumerate() {
            match trusted.clone().find(|credential| statement.is_met_by(credential)) {
                Some(credential) => meeting.push(credential),
                None => faults.push(Cause::NotMet.at(Place::Statement(position))),
            }
        }
        meeting
    }
}
