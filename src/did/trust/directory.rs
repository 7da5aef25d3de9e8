//! Verifies a signature, and that its key may sign for the DID. A success gives that key.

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

type Outcome<'a> = Result<&'a Key, SignatureFault>;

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

    /// The key with this id, if it is an authentication key of `did` or of one of its controllers.
    pub fn authentication_key(&self, did: &Did, id: &DidUrl) -> Option<&Key> {
        let documents = self.documents(did).iter();
        let mut owners = documents.flat_map(|subject| self.key_owners(subject, id));
        owners.find_map(|owner| owner.authentication_key(id))
    }

    /// Checks that `proof` signs one of `texts` with an authentication key of `did`, or of one of
    /// its controllers.
    pub fn verify_proof(
        &self,
        did: &Did,
        proof: &Proof,
        texts: impl IntoIterator<Item = String>,
    ) -> Outcome<'_> {
        let verify = |text: &str| self.verify_for_did(did, &proof.key, text, &proof.signature);
        verify_any_text(proof, texts, verify)
    }

    pub fn verify_for_did(
        &self,
        did: &Did,
        key: &DidUrl,
        message: &str,
        signature: &str,
    ) -> Outcome<'_> {
        let documents = self.documents(did).iter();
        first_success(documents.map(|it| self.verify_for(it, key, message, signature)), did)
    }

    pub(in crate::did) fn verify_for<'a>(
        &'a self,
        subject: &'a Document,
        key: &DidUrl,
        message: &str,
        signature: &str,
    ) -> Outcome<'a> {
        let verify = |owner: &'a Document| {
            verify_with(owner.authentication_key(key), key, &subject.id, message, signature)
        };
        first_success(self.key_owners(subject, key).into_iter().map(verify), key.did())
    }

    /// Checks a signature by the default key of one of `subject`'s controllers.
    pub(in crate::did) fn verify_by_controller<'a>(
        &'a self,
        subject: &Document,
        key: &DidUrl,
        message: &str,
        signature: &str,
    ) -> Outcome<'a> {
        if !subject.controllers.contains(key.did()) {
            return verify_with(None, key, &subject.id, message, signature);
        }
        let verify = |controller: &'a Arc<Document>| {
            let allowed = controller.default_key().filter(|default| default.id == *key);
            verify_with(allowed, key, &subject.id, message, signature)
        };
        first_success(self.documents(key.did()).iter().map(verify), key.did())
    }

    /// The documents in which to look for a key that signs for `subject`. Controllers count one
    /// level deep, so two that name each other cause no loop.
    fn key_owners<'a>(&'a self, subject: &'a Document, key: &DidUrl) -> Vec<&'a Document> {
        if *key.did() != subject.id && subject.controllers.contains(key.did()) {
            self.documents(key.did()).iter().map(Arc::as_ref).collect()
        } else {
            vec![subject]
        }
    }
}

/// Takes one outcome for each document of `signer`. If all fail, it gives the fault of the last.
fn first_success<'a>(outcomes: impl Iterator<Item = Outcome<'a>>, signer: &Did) -> Outcome<'a> {
    first_ok(outcomes).unwrap_or_else(|| Err(SignatureFault::SignerNotValid(signer.to_string())))
}

pub fn verify_any_text<'a>(
    proof: &Proof,
    texts: impl IntoIterator<Item = impl AsRef<str>>,
    verify: impl Fn(&str) -> Outcome<'a>,
) -> Outcome<'a> {
    let texts = texts.into_iter().filter(|_| proof.kind == KEY_TYPE);
    first_ok(texts.map(|text| verify(text.as_ref())))
        .unwrap_or_else(|| Err(SignatureFault::Invalid(proof.key.to_string())))
}

/// The first success, or else the last failure.
fn first_ok<'a>(outcomes: impl Iterator<Item = Outcome<'a>>) -> Option<Outcome<'a>> {
    let mut last = None;
    for outcome in outcomes {
        if last.insert(outcome).is_ok() {
            break;
        }
    }
    last
}

/// `allowed` is the key that `named` refers to, or `None` if that may not sign for `subject`.
pub fn verify_with<'a>(
    allowed: Option<&'a Key>,
    named: &DidUrl,
    subject: &Did,
    message: &str,
    signature: &str,
) -> Outcome<'a> {
    match allowed {
        Some(key) if key.verifies(message, signature) => Ok(key),
        Some(_) => Err(SignatureFault::Invalid(named.to_string())),
        None => Err(SignatureFault::NotAuthorized {
            key: named.to_string(),
            subject: subject.to_string(),
        }),
    }
}
