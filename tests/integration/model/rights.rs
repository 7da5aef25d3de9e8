//! Who really holds which right. This knows who made each move, and checks no signature.

use std::collections::{BTreeMap, BTreeSet};

use super::moves::{Credential, Did, Document, GRACE, Move, Operation, Signer, signers};

#[derive(Default)]
pub struct Rights {
    /// What each DID's rightful owners last published.
    documents: BTreeMap<Did, Document>,
    /// When a name was taken again.
    pub recreated: BTreeMap<Did, i64>,
    deactivated: BTreeSet<Did>,
    /// Each credential's number, with an issuer that its owner has declared.
    declared: BTreeSet<(usize, Did)>,
    revoked: BTreeSet<usize>,
    /// The DIDs whose newest document is not their owners' choice, or that a stranger deactivated.
    disturbed: BTreeSet<Did>,
}

impl Rights {
    pub fn document(&self, did: Did) -> Option<&Document> {
        self.documents.get(&did)
    }

    pub fn signers(&self, did: Did) -> Vec<Signer> {
        signers(did, |did| self.document(did))
    }

    pub fn has_lapsed(&self, did: Did, now: i64) -> bool {
        self.document(did).is_some_and(|document| now > document.expires + GRACE)
    }

    /// Applies a move that the chain has accepted, and says whether its maker had the right to.
    pub fn apply(&mut self, made: &Move) -> bool {
        let is_rightful = !made.is_borrowed && !made.is_replay && self.is_entitled(made);
        match (&made.operation, made.operation.document()) {
            (operation, Some(document)) if is_rightful => {
                let did = document.did;
                if self.documents.insert(did, document.clone()).is_some()
                    && matches!(operation, Operation::Create(_))
                {
                    self.recreated.insert(did, made.time);
                }
                self.disturbed.remove(&did);
            }
            (_, Some(document)) => _ = self.disturbed.insert(document.did),
            // A deactivation is taken from the chain unchecked.
            (Operation::Deactivate(did), _) => _ = self.deactivated.insert(*did),
            (Operation::Declare(id, declared), _) if is_rightful => {
                self.declared.insert((id.number, declared.issuer));
            }
            (Operation::Revoke(id), _) if is_rightful => _ = self.revoked.insert(id.number),
            _ => {}
        }
        is_rightful || matches!(made.operation, Operation::Deactivate(_))
    }

    fn is_entitled(&self, Move { time, operation, signer, .. }: &Move) -> bool {
        let speaks_for = |did| self.signers(did).contains(signer);
        let controllers = |did| self.document(did).map(|document| &document.controllers);
        match operation {
            Operation::Create(next) => {
                self.document(next.did).is_none() || self.has_lapsed(next.did, *time)
            }
            Operation::Update(next) => controllers(next.did) == Some(&next.controllers),
            Operation::Transfer(next, ticket) => {
                let consents = |held: &Vec<Did>| held.iter().all(|it| ticket.contains(it));
                controllers(next.did)
                    .is_some_and(|held| consents(held) || *held == next.controllers)
            }
            Operation::Declare(id, declared) => {
                declared.subject == id.subject && speaks_for(id.subject)
            }
            Operation::Revoke(id) => {
                let declared = self.declared.iter().filter(|it| it.0 == id.number).map(|it| it.1);
                declared.chain([id.subject, id.issuer]).any(speaks_for)
            }
            Operation::Deactivate(_) | Operation::Squat(_) => false,
        }
    }

    pub fn may_log_in(&self, did: Did, signer: Signer, now: i64) -> bool {
        self.signers(did).contains(&signer)
            && [did, signer.did].iter().all(|did| now <= self.documents[did].expires)
            && self.with_controllers(did).all(|did| !self.deactivated.contains(&did))
    }

    pub fn is_valid(&self, credential: &Credential, now: i64) -> bool {
        let Credential { number, subject, issuer, signer, issued, has_expiry } = *credential;
        self.may_log_in(issuer, signer, now)
            && !self.revoked.contains(&number)
            && self.recreated.get(&subject).is_none_or(|time| *time <= issued)
            && (has_expiry || self.document(subject).is_none_or(|it| now <= it.expires))
    }

    /// Whether a stranger's document now stands in the way of this DID's signatures.
    pub fn is_disturbed(&self, did: Did) -> bool {
        self.with_controllers(did).any(|did| self.disturbed.contains(&did))
    }

    fn with_controllers(&self, did: Did) -> impl Iterator<Item = Did> {
        self.document(did).into_iter().flat_map(|it| it.controllers.clone()).chain([did])
    }
}
