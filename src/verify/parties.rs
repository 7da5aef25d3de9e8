//! The DIDs that a verdict depends on, and whether their keys can sign.

use std::collections::{BTreeSet, HashMap};

use super::{Account, Cause, Signatory};
use crate::did::{
    Did, DidState, DidStatus, DidUrl, Directory, Key, Proof, SignatureFault, SubjectKey, Time,
};

/// A signer, or a signer's controller.
#[derive(Debug)]
pub struct Party {
    pub status: DidStatus,
    /// Always present if the status is valid.
    state: Option<DidState>,
}

#[derive(Debug, Default)]
pub struct Parties {
    parties: HashMap<SubjectKey, Party>,
    /// The documents of the parties that are valid and proven.
    directory: Directory,
}

impl Party {
    pub fn new(state: DidState, now: Time) -> Self {
        let has_expired = state.document.is_ok() && now.is_past(state.expires);
        let status = if has_expired { DidStatus::Expired } else { DidStatus::Valid };
        Self { status, state: Some(state) }
    }

    /// For a DID that is unknown, expired or deactivated.
    pub fn without_state(status: DidStatus) -> Self {
        Self { status, state: None }
    }
}

impl Parties {
    pub fn of(did: &Did, party: Party) -> Self {
        let mut parties = Self::default();
        parties.insert(did.key(), party);
        parties
    }

    pub fn insert(&mut self, subject: SubjectKey, party: Party) {
        if let (DidStatus::Valid, Some(DidState { document: Ok(document), .. })) =
            (party.status, &party.state)
        {
            self.directory.insert(document.clone());
        }
        self.parties.insert(subject, party);
    }

    pub fn count(&self) -> usize {
        self.parties.len()
    }

    /// The controllers of these signers that have not been inserted yet.
    pub fn missing_controllers(&self, signers: &[&Did]) -> BTreeSet<SubjectKey> {
        let controllers = signers.iter().flat_map(|signer| self.controllers(signer)).map(Did::key);
        controllers.filter(|key| !self.parties.contains_key(key)).collect()
    }

    pub fn state(&self, did: &Did) -> Option<&DidState> {
        self.parties.get(&did.key())?.state.as_ref()
    }

    pub(super) fn account(&self, did: &Did) -> Account {
        let recreation = self.state(did).and_then(|state| state.recreation.as_ref());
        Account { did: did.clone(), recreation: recreation.map(|create| create.txid.clone()) }
    }

    pub(super) fn signatory(&self, signer: &Did, key: &Key) -> Signatory {
        let account = self.account(signer).to_string();
        Signatory { account, key: key.id.clone(), public_key: key.base58.clone() }
    }

    /// Every key whose signature would pass for `signer`'s: its own, then its controllers'.
    pub fn authentication_keys(&self, signer: &Did) -> Vec<&Key> {
        let owners = [signer].into_iter().chain(self.controllers(signer));
        let keys = owners.flat_map(|did| self.directory.documents(did)).flat_map(|it| &it.keys);
        let authenticates = |key: &&Key| {
            self.authentication_key(signer, &key.id).is_some_and(|found| std::ptr::eq(found, *key))
                && self.require_able(signer, key.id.did()).is_ok()
        };
        keys.filter(authenticates).collect()
    }

    pub(super) fn authentication_key(&self, signer: &Did, id: &DidUrl) -> Option<&Key> {
        self.directory.authenticating(signer, id).first()
    }

    pub(super) fn status(&self, did: &Did) -> DidStatus {
        self.parties.get(&did.key()).map_or(DidStatus::Unknown, |party| party.status)
    }

    fn controllers(&self, did: &Did) -> impl Iterator<Item = &Did> + use<'_> {
        self.directory.documents(did).iter().flat_map(|document| &document.controllers)
    }

    /// The key with which `signer` has signed one of `texts`.
    pub(super) fn verify_proof(
        &self,
        signer: &Did,
        proof: &Proof,
        texts: impl Iterator<Item = String>,
    ) -> Result<&Key, Cause> {
        self.require_able(signer, proof.key.did())?;
        let keys = self.directory.authenticating(signer, &proof.key);
        keys.verify_proof(proof, texts).map_err(Cause::Signature)
    }

    /// With no `key`, the default key of `signer` or of any of its controllers will do.
    pub(super) fn verify_signature(
        &self,
        signer: &Did,
        key: Option<&DidUrl>,
        message: &str,
        signature: &str,
    ) -> Result<&Key, Cause> {
        let verify = |key: &DidUrl| {
            self.require_able(signer, key.did())?;
            let keys = self.directory.authenticating(signer, key);
            keys.verify(key, [message], signature).map_err(Cause::Signature)
        };
        if let Some(key) = key {
            return verify(key);
        }
        let key_owners = || self.controllers(signer).chain([signer]);
        let documents = key_owners().flat_map(|did| self.directory.documents(did));
        let mut default_keys = documents.filter_map(|document| document.default_key());
        if let Some(key) = default_keys.find_map(|key| verify(&key.id).ok()) {
            return Ok(key);
        }
        key_owners().try_for_each(|owner| self.require_able(signer, owner))?;
        Err(Cause::Signature(SignatureFault::Invalid(format!("a default key of {signer}"))))
    }

    /// Fails if no key of `key_owner` can sign for `signer`.
    pub(super) fn require_able(&self, signer: &Did, key_owner: &Did) -> Result<(), Cause> {
        [signer].into_iter().chain(self.controllers(signer)).try_for_each(|did| {
            let (is_controller, is_involved) = (did != signer, did == signer || did == key_owner);
            match (self.status(did), self.state(did).map(|state| &state.document)) {
                // As in the SDKs, a controller that has merely expired spoils only its own signatures.
                (DidStatus::Valid | DidStatus::Expired, _) if !is_involved => Ok(()),
                (DidStatus::Valid, Some(Ok(_))) => Ok(()),
                (DidStatus::Valid, Some(Err(cause))) => {
                    Err(Cause::Unproven { did: did.clone(), cause: cause.clone() })
                }
                (status, _) => {
                    Err(Cause::SignerNotValid { did: did.clone(), status, is_controller })
                }
            }
        })
    }
}
