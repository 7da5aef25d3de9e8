//! Checks a presentation against what was asked of it.

use super::fault::faults_at;
use super::{Cause, ChainFacts, Fault, Parties, Place, RequestedClaims, Signatory, credential};
use crate::did::{
    BlockHash, Did, Key, KnownSigners, Missing, Presentation, SubjectKey, Transaction, Txid,
};

/// A presentation, and what the verifier requires of it.
#[derive(Debug)]
pub struct PresentationCheck {
    pub presentation: Presentation,
    pub challenge: Challenge,
    pub requested: Option<RequestedClaims>,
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

    /// Whether a transaction of one of those subjects is the holder's or the issuer's own. Anyone
    /// can add to the history of a name or a credential.
    pub fn can_anchor(
        &self,
        anchor: &Transaction,
        signers: &KnownSigners,
    ) -> Result<bool, Missing> {
        let (Presentation { holder, credentials, .. }, subject) =
            (&self.presentation, anchor.subject());
        if subject.is_address() || signers.has_signed(holder, anchor)? {
            return Ok(true);
        }
        let credential = credentials.iter().find(|credential| credential.id.key() == subject);
        credential.map_or(Ok(false), |credential| signers.has_signed(&credential.issuer, anchor))
    }

    /// Adds to `faults`, and gives the key that signed and the signatory of each credential.
    /// `parties_of` finds a signer's documents.
    pub(super) fn verify<'a>(
        &self,
        parties_of: impl Fn(&Did) -> &'a Parties,
        facts: &ChainFacts,
        faults: &mut Vec<Fault>,
    ) -> (Option<&'a Key>, Vec<Signatory>) {
        let Presentation { holder, credentials, proof, .. } = &self.presentation;
        let key = parties_of(holder).verify_proof(holder, proof, self.presentation.signed_texts());
        let key = key.map_err(|cause| faults.push(cause.at(Place::Presentation))).ok();
        let issuers =
            Vec::from_iter(credentials.iter().enumerate().filter_map(|(at, credential)| {
                let issuers = parties_of(&credential.issuer);
                credential::verify(credential, holder, issuers, facts, Some(at), faults)
            }));
        let lacks_anchor = self.challenge.anchor.is_some() && !facts.is_anchored;
        faults.extend(self.challenge_faults());
        faults.extend(lacks_anchor.then(|| Cause::NotAnchored.at(Place::Request)));
        (key, issuers)
    }

    pub(super) fn challenge_faults(&self) -> impl Iterator<Item = Fault> + use<> {
        let (presented, requested) = (&self.presentation.realm, &self.challenge.realm);
        let realms =
            || Cause::RealmDiffers { presented: presented.clone(), requested: requested.clone() };
        let mismatches = [
            (presented != requested).then(realms),
            (self.presentation.nonce != self.challenge.nonce).then_some(Cause::NonceDiffers),
        ];
        faults_at(Place::Request, mismatches)
    }
}
