//! The proof of a document, credential, presentation or ticket.

use crate::did::encoding::members::{self, Malformed, Members, TimeText};
use crate::did::{Did, DidUrl, Json};

pub const KEY_TYPE: &str = "ECDSAsecp256r1";

#[derive(Debug, Clone)]
pub struct Proof {
    pub key: DidUrl,
    pub signature: String,
    pub(in crate::did) kind: String,
    created: Option<TimeText>,
}

/// The member names of a proof's key and signature, which are different in a DID document.
#[derive(Clone, Copy)]
pub struct ProofNames {
    key: &'static str,
    signature: &'static str,
}

pub const DOCUMENT_NAMES: ProofNames = ProofNames { key: "creator", signature: "signatureValue" };
pub const STANDARD_NAMES: ProofNames =
    ProofNames { key: "verificationMethod", signature: "signature" };

impl Proof {
    pub(in crate::did) fn read(
        json: &Json,
        names: ProofNames,
        signer: Option<&Did>,
        default_key: Option<&DidUrl>,
    ) -> Result<Self, Malformed> {
        let proof = Members::of(json)?;
        let key = proof.optional(names.key, members::url(signer))?.or_else(|| default_key.cloned());
        Ok(Self {
            key: key.ok_or_else(|| Malformed::new(names.key, "is required"))?,
            signature: proof.required(names.signature, members::string)?,
            kind: proof.optional("type", members::string)?.unwrap_or_else(|| KEY_TYPE.into()),
            created: proof.optional("created", members::time)?,
        })
    }

    /// The normal form of a credential's proof. No other proof is itself covered by a signature.
    pub(in crate::did) fn normal_form(&self) -> Json {
        Json::object([
            ("type", Some(Json::text(&self.kind))),
            ("created", self.created.as_ref().map(TimeText::to_json)),
            (STANDARD_NAMES.key, Some(Json::text(&self.key))),
            (STANDARD_NAMES.signature, Some(Json::text(&self.signature))),
        ])
    }
}
