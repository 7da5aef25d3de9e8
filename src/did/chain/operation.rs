//! The signed request inside an ID transaction. Its strings stay exactly as they were signed.

use serde::{Deserialize, Serialize};

use crate::did::PublicKey;
use crate::did::encoding::base64;

const DID_SPECIFICATION: &str = "elastos/did/1.0";
const CREDENTIAL_SPECIFICATION: &str = "elastos/credential/1.0";

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Operation {
    pub header: Header,
    pub payload: String,
    pub proof: OperationProof,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Header {
    pub specification: String,
    pub operation: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub previous_txid: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ticket: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OperationProof {
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    pub verification_method: String,
    pub signature: String,
}

/// The order of the variants breaks ties when the transactions of one block are sorted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, derive_more::FromStr)]
#[from_str(rename_all = "lowercase")]
pub enum OperationKind {
    Create,
    Declare,
    Update,
    Transfer,
    Revoke,
    Deactivate,
}

impl OperationKind {
    pub fn specification(self) -> &'static str {
        match self {
            Self::Declare | Self::Revoke => CREDENTIAL_SPECIFICATION,
            _ => DID_SPECIFICATION,
        }
    }
}

impl Operation {
    pub fn kind(&self) -> Option<OperationKind> {
        self.header.operation.parse().ok()
    }

    /// Empty if there is none.
    pub fn previous_txid(&self) -> &str {
        self.header.previous_txid.as_deref().unwrap_or_default()
    }

    /// Empty if there is none.
    pub fn ticket(&self) -> &str {
        self.header.ticket.as_deref().unwrap_or_default()
    }

    pub fn signed_text(&self) -> String {
        let Header { specification, operation, .. } = &self.header;
        [specification, operation, self.previous_txid(), self.ticket(), &self.payload].concat()
    }

    /// Whether the header holds only what the method puts there. If not, a signature of
    /// [`Operation::signed_text`] may have been given for something else, and shows no intent.
    pub fn has_standard_header(&self) -> bool {
        [DID_SPECIFICATION, CREDENTIAL_SPECIFICATION].contains(&self.header.specification.as_str())
            && (self.previous_txid().is_empty() || self.kind() == Some(OperationKind::Update))
            && (self.ticket().is_empty() || self.kind() == Some(OperationKind::Transfer))
    }

    /// Reads the signature as the node does, whichever key the operation names.
    pub fn is_signed_with(&self, key: PublicKey) -> bool {
        key.verifies(self.signed_text().as_bytes(), &base64::leading_digits(&self.proof.signature))
    }

    /// Whether the two are one request, though one may spell out a default that the other omits.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.signed_text() == other.signed_text()
            && self.proof.signature == other.proof.signature
            && self.proof.verification_method == other.proof.verification_method
    }
}
