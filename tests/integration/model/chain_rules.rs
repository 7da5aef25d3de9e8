//! Which moves the chain accepts. It is lenient, and knows only the newest document of each DID.

use super::moves::{Credential, Did, Document, GRACE, Move, Operation, Signer, is_name, signers};

#[derive(Default)]
pub struct ChainRules {
    pub accepted: Vec<Move>,
}

impl ChainRules {
    pub fn documents(&self, did: Did) -> impl DoubleEndedIterator<Item = &Document> {
        let documents = self.accepted.iter().filter_map(|each| each.operation.document());
        documents.filter(move |document| document.did == did)
    }

    pub fn newest(&self, did: Did) -> Option<&Document> {
        self.documents(did).next_back()
    }

    pub fn is_deactivated(&self, did: Did) -> bool {
        self.accepted
            .iter()
            .any(|each| matches!(each.operation, Operation::Deactivate(it) if it == did))
    }

    pub fn has_lapsed(&self, did: Did, now: i64) -> bool {
        is_name(did) && self.newest(did).is_some_and(|newest| now > newest.expires + GRACE)
    }

    pub fn accepts(&self, Move { time, operation, signer, .. }: &Move) -> bool {
        let (now, signer) = (*time, *signer);
        let may_publish = |next| self.may_publish(next, signer, now);
        let may_continue = |did| !self.is_deactivated(did) && !self.has_lapsed(did, now);
        match operation {
            Operation::Create(next) => {
                may_publish(next)
                    && (self.newest(next.did).is_none() || self.has_lapsed(next.did, now))
            }
            Operation::Update(next) => self.newest(next.did).is_some_and(|last| {
                let keeps_controllers =
                    next.controllers.len() < 2 || next.controllers == last.controllers;
                may_publish(next) && may_continue(next.did) && keeps_controllers
            }),
            Operation::Transfer(next, ticket) => self.newest(next.did).is_some_and(|last| {
                is_name(next.did)
                    && may_publish(next)
                    && self.is_live(next.did, now)
                    && *ticket == last.controllers
            }),
            Operation::Deactivate(did) => self.newest(*did).is_some_and(|last| {
                let is_in_charge = signer.did == *did || last.controllers.contains(&signer.did);
                signer.key == signer.did
                    && !is_name(signer.did)
                    && is_in_charge
                    && self.is_live(signer.did, now)
                    && !self.is_deactivated(*did)
            }),
            Operation::Declare(id, declared) => {
                let mut parties = [id.subject, declared.issuer].into_iter();
                self.can_sign(declared.subject, signer, now)
                    && self.can_sign(declared.issuer, declared.signer, now)
                    && self.newest(id.subject).is_some()
                    && !parties.any(|party| self.is_revoked_by(id, party))
            }
            Operation::Revoke(id) => {
                self.newest(id.subject).is_some() && self.may_revoke(id, signer, now)
            }
            Operation::Squat(_) => self.can_sign(signer.did, signer, now),
        }
    }

    /// Whether the chain would take this signer's revocation. None is owed of a credential that its
    /// holder issued, or whose holder is unpublished.
    pub fn is_revocable_by(&self, id: &Credential, signer: Signer, now: i64) -> bool {
        id.issuer == id.subject
            || self.newest(id.subject).is_none()
            || self.may_revoke(id, signer, now)
    }

    /// Whether the newest declaration under this id names another issuer.
    pub fn is_misdeclared(&self, id: &Credential) -> bool {
        let issuers = self.about(id).filter_map(|each| match each.operation {
            Operation::Declare(_, declared) => Some(declared.issuer),
            _ => None,
        });
        issuers.last().is_some_and(|issuer| issuer != id.issuer)
    }

    fn is_live(&self, did: Did, now: i64) -> bool {
        !self.is_deactivated(did) && self.newest(did).is_some_and(|newest| now <= newest.expires)
    }

    fn can_sign(&self, did: Did, signer: Signer, now: i64) -> bool {
        let is_listed = signers(did, |did| self.newest(did)).contains(&signer);
        is_listed && self.is_live(did, now) && self.is_live(signer.did, now)
    }

    fn may_publish(&self, next: &Document, signer: Signer, now: i64) -> bool {
        let newest = |did| if did == next.did { Some(next) } else { self.newest(did) };
        next.expires > now
            && signers(next.did, newest).contains(&signer)
            && next.controllers.iter().all(|controller| self.is_live(*controller, now))
    }

    fn may_revoke(&self, id: &Credential, signer: Signer, now: i64) -> bool {
        let history = Vec::from_iter(self.about(id));
        match history.last().map(|last| &last.operation) {
            Some(Operation::Declare(_, declared)) => {
                [declared.subject, declared.issuer].into_iter().any(|party| {
                    self.can_sign(party, signer, now)
                        || self.can_sign(party, Signer { did: party, ..signer }, now)
                })
            }
            _ if history.iter().any(|each| matches!(each.operation, Operation::Declare(..))) => {
                false
            }
            _ => {
                self.can_sign(signer.did, signer, now)
                    && !self.is_revoked_by(id, id.subject)
                    && !self.is_revoked_by(id, signer.did)
            }
        }
    }

    fn is_revoked_by(&self, id: &Credential, party: Did) -> bool {
        let controls =
            |did, other| self.newest(other).is_some_and(|it| it.controllers.contains(&did));
        let revocations =
            self.about(id).filter(|each| matches!(each.operation, Operation::Revoke(_)));
        revocations
            .map(|each| each.signer.did)
            .any(|did| did == party || controls(did, party) || controls(party, did))
    }

    fn about(&self, id: &Credential) -> impl Iterator<Item = &Move> {
        self.accepted.iter().filter(|each| {
            matches!(each.operation, Operation::Declare(it, _) | Operation::Revoke(it) if it.number == id.number)
        })
    }
}
