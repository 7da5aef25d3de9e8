//! The errors of DID Resolution.

use std::fmt::Display;

use axum::http::StatusCode;
use serde_json::{Value, json};

use crate::api::error::{ApiError, Kind};

pub struct Problem {
    pub status: StatusCode,
    name: &'static str,
    title: &'static str,
    pub error: ApiError,
}

impl Problem {
    fn new(
        status: StatusCode,
        name: &'static str,
        title: &'static str,
        detail: impl Display,
    ) -> Self {
        let kind = if status == StatusCode::NOT_FOUND { Kind::NotFound } else { Kind::Validation };
        Self { status, name, title, error: ApiError::new(kind, detail) }
    }

    pub fn invalid_did(detail: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "INVALID_DID", "Invalid DID", detail)
    }

    pub fn invalid_url(detail: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "INVALID_DID_URL", "Invalid DID URL", detail)
    }

    pub fn invalid_options(detail: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "INVALID_OPTIONS", "Invalid options", detail)
    }

    pub fn not_found(detail: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, "NOT_FOUND", "Not found", detail)
    }

    pub fn not_acceptable() -> Self {
        let (name, title) = ("REPRESENTATION_NOT_SUPPORTED", "Representation not supported");
        let detail = "accept application/did-resolution, application/did or application/did-url-dereferencing";
        Self::new(StatusCode::NOT_ACCEPTABLE, name, title, detail)
    }

    pub fn other_method() -> Self {
        let detail = "only did:elastos is resolved here";
        Self::new(
            StatusCode::NOT_IMPLEMENTED,
            "METHOD_NOT_SUPPORTED",
            "Method not supported",
            detail,
        )
    }

    pub fn unsupported(detail: impl Display) -> Self {
        Self::new(
            StatusCode::NOT_IMPLEMENTED,
            "FEATURE_NOT_SUPPORTED",
            "Feature not supported",
            detail,
        )
    }

    pub fn invalid_document(detail: impl Display) -> Self {
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "INVALID_DID_DOCUMENT",
            "Invalid DID document",
            detail,
        )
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
            "retryable": self.error.kind.status().is_server_error(),
        })
    }
}

impl From<ApiError> for Problem {
    /// The binding has one name for every failure of ours. 503 tells those that will pass.
    fn from(error: ApiError) -> Self {
        Self {
            status: match error.kind {
                Kind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
                _ => StatusCode::INTERNAL_SERVER_ERROR,
            },
            name: "INTERNAL_ERROR",
            title: "Internal error",
            error,
        }
    }
}
