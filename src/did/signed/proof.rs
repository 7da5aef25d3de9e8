//! The proof of a document, credential, presentation or ticket.

use crate::did::encoding::members::{self, Malformed, Members, Stamp};
use crate::did::{Did, DidUrl, Json};

pub const KEY_TYPE: &str = "ECDSAsecp256r1";

#[derive(Debug, Clone)]
pub struct Proof {
    pub key: DidUrl,
    pub signature: String,
    pub(in crate::did) kind: String,
    created: Option<Stamp>,
}

/// A document calls the key and the signature by other names than everything else does.
#[derive(Clone, Copy)]
pub struct Names {
    key: &'static str,
    signature: &'static str,
}

pub const IN_DOCUMENT: Names = Names { key: "creator", signature: "signatureValue" };
pub const ELSEWHERE: Names = Names { key: "verificationMethod", signature: "signature" };

impl Proof {
    pub(in crate::did) fn read(
        json: &Json,
        names: Names,
        signer: Option<&Did>,
        default_key: Option<&DidUrl>,
    ) -> Result<Self, Malformed> {
        let proof = Members::of(json)?;
        let key = proof.optional(names.key, members::url(signer))?.or_else(|| default_key.cloned());
        Ok(Self {
            key: key.ok_or_else(|| Malformed::new(names.key, "is required"))?,
            signature: proof.required(names.signature, members::string)?,
            kind: proof.optional("type", members::string)?.unwrap_or_else(|| KEY_TYPE.into()),
            created: proof.optional("created", members::stamp)?,
        })
    }

    /// As it stands in a credential. No other proof is itself covered by a signature.
    pub(in crate::did) fn normal_form(&self) -> Json {
        Json::object([
            ("type", Some(Json::text(&self.kind))),
            ("created", self.created.as_ref().map(Stamp::to_json)),
            (ELSEWHERE.key, Some(Json::text(&self.key))),
            (ELSEWHERE.signature, Some(Json::text(&self.signature))),
        ])
    }
}
