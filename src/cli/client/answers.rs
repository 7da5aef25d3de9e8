//! The parts of the API's answers that commands read.

use serde::{Deserialize, Serialize};

use crate::api::Detail;
use crate::did::{DidStatus, Json, Operation};

/// A page of `resolvedid`'s result, or all its pages together.
#[derive(Serialize, Deserialize)]
pub struct ResolveResult<T> {
    pub did: String,
    status: u8,
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    pub transaction: Vec<T>,
    #[serde(skip_serializing)]
    pub(super) next: Option<String>,
}

impl<T> ResolveResult<T> {
    pub fn did_status(&self) -> DidStatus {
        match self.status {
            0 => DidStatus::Valid,
            1 => DidStatus::Expired,
            2 => DidStatus::Deactivated,
            _ => DidStatus::Unknown,
        }
    }

    pub fn exists(&self) -> bool {
        self.did_status() != DidStatus::Unknown
    }
}

#[derive(Deserialize)]
pub struct ServedTransaction {
    pub txid: String,
    pub timestamp: String,
    pub operation: Operation,
}

/// The result of `did_resolveCredential`: the revocation that counts, then the declaration.
#[derive(Deserialize)]
pub struct CredentialRecord {
    pub status: u8,
    #[serde(default)]
    pub transaction: Vec<ServedTransaction>,
}

pub enum Verdict {
    /// With the route's answer.
    Yes(Json),
    No(Vec<Detail>),
}

#[derive(Deserialize)]
pub(super) struct Envelope {
    pub code: u16,
    pub message: String,
    pub trace_id: String,
    #[serde(default)]
    pub details: Vec<Detail>,
}

/// The body of a failure outside JSON-RPC.
#[derive(Deserialize)]
pub(super) struct Failure {
    pub error: Envelope,
}

#[derive(Deserialize)]
pub(super) struct RpcResponse<T> {
    /// Required, since other services' answers have a `result` too.
    #[serde(rename = "jsonrpc")]
    _version: String,
    pub result: Option<T>,
    pub error: Option<RpcError>,
}

#[derive(Deserialize)]
pub(super) struct RpcError {
    pub code: i32,
    pub message: String,
    /// The node's dialect has none.
    pub data: Option<Envelope>,
}

/// A result of W3C DID Resolution.
#[derive(Deserialize)]
pub(super) struct W3cResult {
    #[serde(rename = "didDocument")]
    pub document: Option<W3cDocument>,
    #[serde(rename = "didResolutionMetadata")]
    pub metadata: W3cMetadata,
}

#[derive(Deserialize)]
pub(super) struct W3cDocument {
    #[serde(default)]
    pub authentication: Vec<String>,
}

#[derive(Deserialize)]
pub(super) struct W3cMetadata {
    pub error: Option<W3cProblem>,
}

#[derive(Deserialize)]
pub(super) struct W3cProblem {
    pub r#type: String,
    pub detail: String,
}
