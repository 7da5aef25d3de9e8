//! The ticket with which a customized DID's controllers hand it over.

use super::proof::{Proof, STANDARD_NAMES};
use crate::did::encoding::base64;
use crate::did::encoding::members::{self, Malformed, Members};
use crate::did::{Did, Json};

#[derive(Debug, Clone)]
pub struct TransferTicket {
    pub id: Did,
    pub to: Did,
    pub txid: String,
    pub proofs: Vec<Proof>,
}

impl TransferTicket {
    /// Reads the Base64 text in a transfer's header.
    pub fn decode(encoded: &str) -> Result<Self, Malformed> {
        let text = base64::decode(encoded).and_then(|bytes| String::from_utf8(bytes).ok());
        let text = text.ok_or_else(|| Malformed::new("", "is not Base64 of UTF-8 text"))?;
        let json = Json::parse(&text).map_err(|error| Malformed::new("", error))?;
        let ticket = Members::of(&json)?;
        Ok(Self {
            id: ticket.required("id", members::did)?,
            to: ticket.required("to", members::did)?,
            txid: ticket.required("txid", members::string)?,
            proofs: ticket.list("proof", |proof| Proof::read(proof, STANDARD_NAMES, None, None))?,
        })
    }

    pub fn signed_text(&self) -> String {
        let unsigned = Json::object([
            ("id", Some(Json::text(&self.id))),
            ("to", Some(Json::text(&self.to))),
            ("txid", Some(Json::text(&self.txid))),
        ]);
        unsigned.to_normal_text()
    }
}
