//! Verifies a signature, and that its key may sign for the DID.

use std::collections::HashMap;
use std::sync::Arc;

use crate::did::signed::document::Key;
use crate::did::signed::proof::{KEY_TYPE, Proof};
use crate::did::{Did, DidUrl, Document, SubjectKey};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SignatureFault {
    #[error("{key} may not sign for {subject}")]
    NotAuthorized { key: String, subject: String },
    #[error("{0} was unknown, expired or deactivated")]
    SignerNotValid(String),
    #[error("the signature by {0} does not verify")]
    Invalid(String),
}

/// The documents that were valid at one moment. A DID has several if it changed in that second.
#[derive(Debug, Default)]
pub struct Directory(HashMap<SubjectKey, Vec<Arc<Document>>>);

impl Directory {
    pub fn insert(&mut self, document: Arc<Document>) {
        self.0.entry(document.id.key()).or_default().push(document);
    }

    pub fn documents(&self, did: &Did) -> &[Arc<Document>] {
        self.0.get(&did.key()).map_or(&[], Vec::as_slice)
    }

    /// Checks a proof by an authentication key of `did`, or of one of its controllers.
    pub fn verify_proof(
        &self,
        did: &Did,
        proof: &Proof,
        message: &str,
    ) -> Result<(), SignatureFault> {
        if proof.kind != KEY_TYPE {
            return Err(SignatureFault::Invalid(proof.key.to_string()));
        }
        self.verify_for_did(did, &proof.key, message, &proof.signature)
    }

    pub fn verify_for_did(
        &self,
        did: &Did,
        key: &DidUrl,
        message: &str,
        signature: &str,
    ) -> Result<(), SignatureFault> {
        self.any_document(did, |document| self.verify_for(document, key, message, signature))
    }

    pub(in crate::did) fn verify_for(
        &self,
        subject: &Document,
        key: &DidUrl,
        message: &str,
        signature: &str,
    ) -> Result<(), SignatureFault> {
        let verify = |signer: &Document| {
            let allowed = signer.key(key).filter(|found| signer.authenticates_with(found));
            verify_with(allowed, key, &subject.id, message, signature)
        };
        // Controllers count one level deep, so two that name each other cause no loop.
        if *key.did() != subject.id && subject.controllers.contains(key.did()) {
            self.any_document(key.did(), verify)
        } else {
            verify(subject)
        }
    }

    /// Checks a signature by the default key of one of `subject`'s controllers.
    pub(in crate::did) fn verify_by_controller(
        &self,
        subject: &Document,
        key: &DidUrl,
        message: &str,
        signature: &str,
    ) -> Result<(), SignatureFault> {
        if !subject.controllers.contains(key.did()) {
            return verify_with(None, key, &subject.id, message, signature);
        }
        self.any_document(key.did(), |controller| {
            let allowed = controller.default_key().filter(|default| default.id == *key);
            verify_with(allowed, key, &subject.id, message, signature)
        })
    }

    /// Succeeds if any document of `did` verifies. Otherwise it gives the fault of the last one.
    fn any_document(
        &self,
        did: &Did,
        verify: impl Fn(&Document) -> Result<(), SignatureFault>,
    ) -> Result<(), SignatureFault> {
        let unknown = Err(SignatureFault::SignerNotValid(did.to_string()));
        self.documents(did).iter().fold(unknown, |so_far, next| so_far.or_else(|_| verify(next)))
    }
}

/// `allowed` is the key that `named` refers to, or `None` if that may not sign for `subject`.
pub fn verify_with(
    allowed: Option<&Key>,
    named: &DidUrl,
    subject: &Did,
    message: &str,
    signature: &str,
) -> Result<(), SignatureFault> {
    match allowed {
        Some(key) if key.verifies(message, signature) => Ok(()),
        Some(_) => Err(SignatureFault::Invalid(named.to_string())),
        None => Err(SignatureFault::NotAuthorized {
            key: named.to_string(),
            subject: subject.to_string(),
        }),
    }
}
