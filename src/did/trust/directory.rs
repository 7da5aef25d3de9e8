//! Finds the keys that may sign for a DID, and verifies a signature with them.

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

    /// The authentication key `id` of `did`, or of one of its controllers.
    pub fn authenticating(&self, did: &Did, id: &DidUrl) -> Candidates<'_> {
        self.in_each_document(did, |subject| self.authenticating_in(subject, id))
    }

    /// Controllers count one level deep, so two that name each other cause no loop.
    pub(in crate::did) fn authenticating_in<'a>(
        &'a self,
        subject: &'a Document,
        id: &DidUrl,
    ) -> Candidates<'a> {
        let find = |owner: &'a Document| Candidates::of(owner.authentication_key(id), id, subject);
        if *id.did() != subject.id && subject.controllers.contains(id.did()) {
            self.in_each_document(id.did(), find)
        } else {
            find(subject)
        }
    }

    /// The default key `id` of one of `subject`'s controllers.
    pub(in crate::did) fn controlling(&self, subject: &Document, id: &DidUrl) -> Candidates<'_> {
        if !subject.controllers.contains(id.did()) {
            return Candidates::of(None, id, subject);
        }
        self.in_each_document(id.did(), |it| Candidates::of(it.default_key_named(id), id, subject))
    }

    fn in_each_document<'a>(
        &'a self,
        did: &Did,
        find: impl Fn(&'a Document) -> Candidates<'a>,
    ) -> Candidates<'a> {
        Candidates(match self.documents(did) {
            [] => vec![Err(SignatureFault::SignerNotValid(did.to_string()))],
            documents => documents.iter().flat_map(|document| find(document).0).collect(),
        })
    }
}

/// For each document in which a key's id was looked up, the key or why it may not sign.
pub struct Candidates<'a>(Vec<Outcome<'a>>);

impl<'a> Candidates<'a> {
    /// `allowed` is the key that `id` refers to, or `None` if that may not sign for `subject`.
    pub(in crate::did) fn of(allowed: Option<&'a Key>, id: &DidUrl, subject: &Document) -> Self {
        Self(vec![allowed.ok_or_else(|| SignatureFault::NotAuthorized {
            key: id.to_string(),
            subject: subject.id.to_string(),
        })])
    }

    pub fn first(&self) -> Option<&'a Key> {
        self.0.iter().flatten().next().copied()
    }

    /// The key with which `proof` signs one of `texts`.
    pub fn verify_proof(
        self,
        proof: &Proof,
        texts: impl IntoIterator<Item: AsRef<str>>,
    ) -> Outcome<'a> {
        if proof.kind != KEY_TYPE {
            return Err(SignatureFault::Invalid(proof.key.to_string()));
        }
        self.verify(&proof.key, texts, &proof.signature)
    }

    /// The key that signed one of `texts`. If none did, the fault is that of the last document.
    pub fn verify(
        mut self,
        id: &DidUrl,
        texts: impl IntoIterator<Item: AsRef<str>>,
        signature: &str,
    ) -> Outcome<'a> {
        let keys = || self.0.iter().flatten().copied();
        let signer = texts
            .into_iter()
            .find_map(|text| keys().find(|key| key.verifies(text.as_ref(), signature)));
        signer.ok_or_else(|| match self.0.pop() {
            Some(Err(fault)) => fault,
            _ => SignatureFault::Invalid(id.to_string()),
        })
    }
}
