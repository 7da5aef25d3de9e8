//! The DIDs that a verdict depends on, and whether their keys can sign.

use std::collections::{BTreeSet, HashMap};

use super::Cause;
use crate::did::authenticity::{self, Proven, Unproven};
use crate::did::{Did, DidStatus, DidUrl, Directory, Proof, SignatureFault, SubjectKey, Time};

/// A signer, or a signer's controller.
pub struct Party {
    pub status: DidStatus,
    /// Present if the status is valid.
    pub document: Option<Proven>,
}

#[derive(Default)]
pub struct Parties {
    statuses: HashMap<SubjectKey, DidStatus>,
    unproven: HashMap<SubjectKey, Unproven>,
    /// The documents of the parties that are valid and proven.
    directory: Directory,
}

impl Parties {
    /// Only `holder`, known by the document that the caller supplies.
    pub(super) fn supplied(holder: &Did, document: &str, now: Time) -> Result<Self, Unproven> {
        let document = authenticity::prove_supplied(holder, document)?;
        let status =
            if now.is_past(document.expires()) { DidStatus::Expired } else { DidStatus::Valid };
        let mut parties = Self::default();
        parties.insert(holder.key(), Party { status, document: Some(Ok(document.into())) });
        Ok(parties)
    }

    pub fn insert(&mut self, subject: SubjectKey, Party { status, document }: Party) {
        match document {
            Some(Ok(document)) => self.directory.insert(document),
            Some(Err(cause)) => _ = self.unproven.insert(subject.clone(), cause),
            None => {}
        }
        self.statuses.insert(subject, status);
    }

    pub fn count(&self) -> usize {
        self.statuses.len()
    }

    /// The controllers of these signers that have not been inserted yet.
    pub fn missing_controllers(&self, signers: &[&Did]) -> BTreeSet<SubjectKey> {
        let controllers = signers.iter().flat_map(|signer| self.controllers(signer)).map(Did::key);
        controllers.filter(|key| !self.statuses.contains_key(key)).collect()
    }

    pub(super) fn status(&self, did: &Did) -> DidStatus {
        self.statuses.get(&did.key()).copied().unwrap_or(DidStatus::Unknown)
    }

    fn controllers(&self, did: &Did) -> impl Iterator<Item = &Did> + use<'_> {
        self.directory.documents(did).iter().flat_map(|document| &document.controllers)
    }

    /// What is wrong with `signer`, or with its proof of `message`.
    pub(super) fn proof_fault(&self, signer: &Did, proof: &Proof, message: &str) -> Option<Cause> {
        self.signer_fault(signer, proof.key.did()).or_else(|| {
            self.directory.verify_proof(signer, proof, message).err().map(Cause::Signature)
        })
    }

    /// With no `key`, the default key of `signer` or of any of its controllers will do.
    pub(super) fn signature_fault(
        &self,
        signer: &Did,
        key: Option<&DidUrl>,
        message: &str,
        signature: &str,
    ) -> Option<Cause> {
        let fault_with = |key: &DidUrl| {
            let verify = || self.directory.verify_for_did(signer, key, message, signature);
            self.signer_fault(signer, key.did()).or_else(|| verify().err().map(Cause::Signature))
        };
        if let Some(key) = key {
            return fault_with(key);
        }
        let key_owners = || self.controllers(signer).chain([signer]);
        let documents = key_owners().flat_map(|did| self.directory.documents(did));
        let mut default_keys = documents.filter_map(|document| document.default_key());
        if default_keys.any(|key| fault_with(&key.id).is_none()) {
            return None;
        }
        let invalid = SignatureFault::Invalid(format!("a default key of {signer}"));
        let unable = key_owners().find_map(|owner| self.signer_fault(signer, owner));
        Some(unable.unwrap_or(Cause::Signature(invalid)))
    }

    /// Why no key of `key_owner` can sign for `signer`.
    pub(super) fn signer_fault(&self, signer: &Did, key_owner: &Did) -> Option<Cause> {
        [signer].into_iter().chain(self.controllers(signer)).find_map(|did| {
            let (is_controller, is_involved) = (did != signer, did == signer || did == key_owner);
            match self.status(did) {
                // As in the SDKs, a controller that has merely expired spoils only its own signatures.
                DidStatus::Valid | DidStatus::Expired if !is_involved => None,
                DidStatus::Valid => {
                    let cause = self.unproven.get(&did.key())?.clone();
                    Some(Cause::Unproven { did: did.clone(), cause })
                }
                status => Some(Cause::SignerNotValid { did: did.clone(), status, is_controller }),
            }
        })
    }
}
