//! The errors of DID Resolution.

use std::fmt::Display;

use axum::http::StatusCode;
use serde_json::{Value, json};

use crate::api::error::{ApiError, ErrorKind};

/// The HTTP status, the name and the title.
pub struct ProblemType(u16, &'static str, &'static str);

pub const INVALID_DID: ProblemType = ProblemType(400, "INVALID_DID", "Invalid DID");
pub const INVALID_DID_URL: ProblemType = ProblemType(400, "INVALID_DID_URL", "Invalid DID URL");
pub const INVALID_OPTIONS: ProblemType = ProblemType(400, "INVALID_OPTIONS", "Invalid options");
pub const NOT_FOUND: ProblemType = ProblemType(404, "NOT_FOUND", "Not found");
pub const REPRESENTATION_NOT_SUPPORTED: ProblemType =
    ProblemType(406, "REPRESENTATION_NOT_SUPPORTED", "Representation not supported");
pub const INVALID_DID_DOCUMENT: ProblemType =
    ProblemType(500, "INVALID_DID_DOCUMENT", "Invalid DID document");
pub const METHOD_NOT_SUPPORTED: ProblemType =
    ProblemType(501, "METHOD_NOT_SUPPORTED", "Method not supported");
pub const FEATURE_NOT_SUPPORTED: ProblemType =
    ProblemType(501, "FEATURE_NOT_SUPPORTED", "Feature not supported");

pub struct Problem {
    pub status: StatusCode,
    name: &'static str,
    title: &'static str,
    pub error: ApiError,
}

impl Problem {
    pub fn new(ProblemType(status, name, title): ProblemType, detail: impl Display) -> Self {
        let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let kind = if status == StatusCode::NOT_FOUND {
            ErrorKind::NotFound
        } else {
            ErrorKind::Validation
        };
        Self { status, name, title, error: ApiError::new(kind, detail) }
    }

    /// As the older result profile has it: `notFound` for `NOT_FOUND`.
    pub fn older_name(&self) -> String {
        let capitalised = |word: &str| word[..1].to_owned() + &word[1..].to_lowercase();
        let name: String = self.name.split('_').map(capitalised).collect();
        name[..1].to_lowercase() + &name[1..]
    }

    pub fn to_json(&self, trace_id: &str) -> Value {
        json!({
            "type": format!("https://www.w3.org/ns/did#{}", self.name),
            "title": self.title,
            "detail": self.error.message,
            "trace_id": trace_id,
            "retryable": self.error.kind.is_retryable(),
        })
    }
}

impl From<ApiError> for Problem {
    /// The HTTP binding has one name for every server failure. The status marks the temporary ones.
    fn from(error: ApiError) -> Self {
        Self {
            status: match error.kind {
                ErrorKind::Unavailable | ErrorKind::OverBudget => error.kind.status(),
                _ => StatusCode::INTERNAL_SERVER_ERROR,
            },
            name: "INTERNAL_ERROR",
            title: "Internal error",
            error,
        }
    }
}
