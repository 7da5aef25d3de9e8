//! The parts of the API's answers that commands read.

use serde::{Deserialize, Serialize};

use crate::api::Detail;
use crate::did::{DidStatus, Operation};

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
    Yes(String),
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
pub(super) struct RpcFailure {
    pub error: RpcError,
}

#[derive(Deserialize)]
pub(super) struct RpcError {
    pub code: i32,
    pub message: String,
    /// The node's dialect has none.
    pub data: Option<Envelope>,
}
