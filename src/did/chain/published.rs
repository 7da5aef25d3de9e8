//! A document as it was published. Serving one needs only its id and its expiry, so nothing else
//! about it has to be well formed.

use crate::did::encoding::members::{self, Malformed, Members};
use crate::did::encoding::payload::Payload;
use crate::did::encoding::shape::DOCUMENT;
use crate::did::trust::authenticity;
use crate::did::{Did, Document, SubjectKey, Time};

#[derive(Debug, Clone)]
pub struct Published {
    pub did: Did,
    pub expires: Option<Time>,
    pub text: String,
    key: SubjectKey,
}

impl Published {
    pub(in crate::did) fn decode(base64: &str, is_transfer: bool) -> Result<Self, Malformed> {
        let Payload { text, json, ambiguity } = Payload::decode(base64, &DOCUMENT)?;
        let document = Members::of(&json)?;
        let did = document.required("id", members::did)?;
        let expires = document.optional("expires", members::time)?.map(|parsed| parsed.time);
        // A name that is spelled like an address is keyed as a name, so it never answers for that address.
        let has_controller = document.list("controller", Ok).is_ok_and(|all| !all.is_empty());
        let is_signed_by_address = || {
            ambiguity.is_none()
                && Document::read(json)
                    .is_ok_and(|document| authenticity::prove_address(&document).is_ok())
        };
        let is_lookalike_name =
            did.is_address() && (is_transfer || (has_controller && !is_signed_by_address()));
        let key = if is_lookalike_name { did.key_as_name() } else { did.key() };
        Ok(Self { did, expires, text, key })
    }

    pub fn key(&self) -> &SubjectKey {
        &self.key
    }

    /// The document as the node reads it. No signature is checked.
    pub fn document(&self) -> Result<Document, Malformed> {
        Document::read(self.payload()?.json)
    }

    /// Refuses a document that JSON parsers could read in different ways.
    pub(in crate::did) fn unambiguous_document(&self) -> Result<Document, Malformed> {
        Document::read(self.payload()?.unambiguous()?)
    }

    fn payload(&self) -> Result<Payload, Malformed> {
        Payload::parse(self.text.clone(), &DOCUMENT)
    }
}
