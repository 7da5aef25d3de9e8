//! What a DID's history proves, as of one of its transactions.

use std::sync::Arc;

use super::authenticity::{self, Unproven};
use super::ownership::Recreation;
use crate::did::encoding::payload::Payload;
use crate::did::encoding::shape::DOCUMENT;
use crate::did::{Did, Document, Time};

#[derive(Debug, Clone)]
pub struct DidState {
    /// The document without the keys that returned unendorsed, or why it authenticates nobody.
    pub document: Result<Arc<Document>, Unproven>,
    /// The expiry that the owner has set, whatever the newest document says.
    pub expires: Option<Time>,
    pub recreation: Option<Recreation>,
}

impl DidState {
    /// Proves a document that a caller supplies for `did`, which is on no chain.
    pub fn supplied(did: &Did, text: &str) -> Result<Self, Unproven> {
        let document = Document::read(Payload::parse(text.into(), &DOCUMENT)?.unambiguous()?)?;
        if document.id != *did {
            return Err(Unproven::OtherDid);
        }
        if !did.is_address() || !document.controllers.is_empty() {
            return Err(Unproven::NotAnAddress);
        }
        authenticity::prove_address(&document)?;
        Ok(Self { expires: document.expires(), document: Ok(document.into()), recreation: None })
    }
}
