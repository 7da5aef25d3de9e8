//! Whether a node's list of a credential's transactions is complete.
//!
//! A node's list of revocations ends at one that it honours, by rules of its own. So a list on
//! which none counts for us is known to be whole only if the node can have honoured none of them.

use std::collections::HashSet;

use crate::did::{Did, DidUrl, Document, Key, OperationKind, PublicKey, SubjectKey, Transaction};

/// A DID whose revocations the node honours, and all that the node lists for it.
pub struct HonouredParty {
    pub did: Did,
    pub history: Vec<Transaction>,
}

/// The owner and the declared issuer. `None` if the declarations leave it open who that is.
pub fn honoured_parties(id: &DidUrl, listed: &[Transaction]) -> Option<Vec<Did>> {
    let mut declarations =
        listed.iter().filter(|each| each.operation.kind() == Some(OperationKind::Declare));
    let Some(first) = declarations.next() else { return Some(vec![id.did().clone()]) };
    let issuer = first.declared_issuer()?;
    let is_sole_issuer = declarations.all(|other| other.declared_issuer() == Some(issuer));
    is_sole_issuer.then(|| vec![id.did().clone(), issuer.clone()])
}

pub fn may_be_incomplete(id: &DidUrl, listed: &[Transaction], parties: &[HonouredParty]) -> bool {
    let Some(honoured) = honoured_signers(parties) else { return true };
    let keys = every_key(parties);
    let may_be_honoured = |revocation: &Transaction| {
        let signer = revocation.signing_key_under(id.did()).map(|key| key.did().key());
        // No chain can have accepted a signature that none of the parties' keys made.
        let is_signed = |key: &PublicKey| revocation.operation.is_signed_with(*key);
        signer.is_none_or(|signer| honoured.contains(&signer))
            && keys.as_ref().is_none_or(|keys| keys.iter().any(is_signed))
    };
    let is_revocation =
        |each: &&Transaction| matches!(each.operation.kind(), Some(OperationKind::Revoke) | None);
    listed.iter().filter(is_revocation).any(may_be_honoured)
}

/// The parties, and all whom a name's documents call its controllers, rightly or not. `None` if
/// we cannot tell, as when a party is not on the chain.
fn honoured_signers(parties: &[HonouredParty]) -> Option<HashSet<SubjectKey>> {
    let mut signers = HashSet::new();
    for party in parties {
        if party.history.is_empty() {
            return None;
        }
        signers.insert(party.did.key());
        if !party.did.is_address() {
            for document in party.documents() {
                signers.extend(document?.controller_keys());
            }
        }
    }
    Some(signers)
}

/// `None` unless all the parties are addresses, and every key that they have listed can be read.
fn every_key(parties: &[HonouredParty]) -> Option<HashSet<PublicKey>> {
    let mut keys = HashSet::new();
    for party in parties {
        if !party.did.is_address() {
            return None;
        }
        for document in party.documents() {
            keys.extend(document?.keys.iter().map(Key::public).collect::<Option<Vec<_>>>()?);
        }
    }
    Some(keys)
}

impl HonouredParty {
    /// `None` for one that the node may read otherwise than we do.
    fn documents(&self) -> impl Iterator<Item = Option<Document>> {
        self.history.iter().filter(|each| !each.is_deactivation()).map(|each| {
            let document = each.published()?.unambiguous_document().ok()?;
            document.require_well_formed().is_ok().then_some(document)
        })
    }
}
