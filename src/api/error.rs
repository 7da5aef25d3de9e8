//! The one mapping from errors to the wire.

use std::borrow::Cow;
use std::fmt::Display;

use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::resolver::{ResolveError, Unavailable};
use crate::store::StoreError;

// The codes of a request's details.
pub(super) const REQUIRED: &str = "REQUIRED";
pub(super) const INVALID_TYPE: &str = "INVALID_TYPE";
pub(super) const INVALID_VALUE: &str = "INVALID_VALUE";
pub(super) const CONFLICT: &str = "CONFLICT";
pub(super) const UNKNOWN_MEMBER: &str = "UNKNOWN_MEMBER";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    Parse,
    InvalidRequest,
    MethodNotFound,
    MethodNotAllowed,
    Forbidden,
    Validation,
    NotFound,
    NotCanonical,
    Conflict,
    Gone,
    Limit,
    OverBudget,
    Unverified,
    Unavailable,
    Internal,
}

impl ErrorKind {
    /// The HTTP status, the envelope's `type`, and JSON-RPC's code and message.
    fn row(self) -> (u16, &'static str, i32, &'static str) {
        match self {
            Self::Parse => (400, "PARSE_ERROR", -32700, "Parse error"),
            Self::InvalidRequest => (400, "INVALID_REQUEST", -32600, "Invalid Request"),
            Self::MethodNotFound => (404, "METHOD_NOT_FOUND", -32601, "Method not found"),
            Self::MethodNotAllowed => (405, "METHOD_NOT_ALLOWED", -32600, "Invalid Request"),
            Self::Forbidden => (403, "FORBIDDEN", -32600, "Invalid Request"),
            Self::Validation => (400, "VALIDATION_ERROR", -32602, "Invalid params"),
            Self::NotFound => (404, "NOT_FOUND", -32001, "Resource not found"),
            Self::NotCanonical => (409, "BLOCK_NOT_CANONICAL", -32000, "Invalid input"),
            Self::Conflict => (409, "CONFLICT", -32000, "Invalid input"),
            Self::Gone => (410, "GONE", -32001, "Resource not found"),
            Self::Limit => (413, "LIMIT_EXCEEDED", -32005, "Limit exceeded"),
            Self::OverBudget => (429, "BUDGET_SPENT", -32005, "Limit exceeded"),
            Self::Unverified => (422, "PRESENTATION_VERIFICATION_ERROR", -32000, "Invalid input"),
            Self::Unavailable => (503, "SERVICE_UNAVAILABLE", -32002, "Resource unavailable"),
            Self::Internal => (500, "INTERNAL_SERVER_ERROR", -32001, "Resolver internal error."),
        }
    }

    pub fn status(self) -> StatusCode {
        StatusCode::from_u16(self.row().0).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    pub fn is_retryable(self) -> bool {
        self == Self::OverBudget || self.status().is_server_error()
    }

    pub fn name(self) -> &'static str {
        self.row().1
    }

    pub fn rpc_code_and_message(self) -> (i32, &'static str) {
        (self.row().2, self.row().3)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Detail {
    pub code: Cow<'static, str>,
    pub path: String,
    pub message: String,
}

impl Detail {
    pub fn new(code: &'static str, path: &str, message: impl Display) -> Self {
        Self { code: code.into(), path: path.into(), message: message.to_string() }
    }
}

#[derive(Debug, Clone)]
pub struct ApiError {
    pub kind: ErrorKind,
    pub message: String,
    pub details: Vec<Detail>,
    /// For the log and the command line. It never reaches a caller.
    pub cause: Option<Box<(Blame, String)>>,
    pub why_unavailable: Option<Unavailable>,
    /// A refusal is logged by its kind alone unless this is set, since its text can quote claims.
    pub is_logged_in_full: bool,
}

/// Tells apart the errors that a caller can provoke, so that those cannot roll a release back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Blame {
    /// The chain holds a transaction that cannot be decoded.
    Chain,
    /// Throttling, a deadline, or an index that lags behind its writes.
    Load,
    /// Anything else, which may be this release's fault.
    Resolver,
}

impl ApiError {
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        let message = message.to_string();
        Self {
            kind,
            message,
            details: Vec::new(),
            cause: None,
            why_unavailable: None,
            is_logged_in_full: false,
        }
    }

    /// An error with one detail, about `path`.
    pub fn at(kind: ErrorKind, path: &str, message: impl Display) -> Self {
        Self::with_code(kind, kind.name(), path, message)
    }

    /// As [`Self::at`], for a detail whose code says more than the kind.
    pub fn with_code(
        kind: ErrorKind,
        code: &'static str,
        path: &str,
        message: impl Display,
    ) -> Self {
        Self { details: vec![Detail::new(code, path, &message)], ..Self::new(kind, message) }
    }

    pub fn invalid(details: Vec<Detail>) -> Self {
        let message = "The request is not valid. `details` lists every problem.";
        Self { details, ..Self::new(ErrorKind::Validation, message) }
    }

    pub fn internal(cause: impl Display) -> Self {
        Self::blaming(Blame::Resolver, cause)
    }

    pub fn blaming(blame: Blame, cause: impl Display) -> Self {
        let cause = Some(Box::new((blame, cause.to_string())));
        Self { cause, ..Self::new(ErrorKind::Internal, "Internal error.") }
    }

    /// For a sandbox, whose data is made up, and whose callers often show no response's body.
    pub fn logged_in_full(self) -> Self {
        Self { is_logged_in_full: true, ..self }
    }

    /// Each detail with its path, or else the message.
    pub fn explanation(&self) -> String {
        let details = self.details.iter().map(|it| format!("{}: {}", it.path, it.message));
        details.reduce(|all, next| all + "; " + &next).unwrap_or_else(|| self.message.clone())
    }

    pub fn envelope(&self, trace_id: &str) -> Value {
        let mut envelope = json!({
            "code": self.kind.status().as_u16(),
            "type": self.kind.name(),
            "message": self.message,
            "trace_id": trace_id,
            "retryable": self.kind.is_retryable(),
        });
        if self.kind != ErrorKind::Internal {
            envelope["details"] = json!(self.details);
        }
        envelope
    }
}

impl From<StoreError> for ApiError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::OverBudget => Self::over_budget(),
            StoreError::Busy => ResolveError::from(Unavailable::Busy).into(),
            StoreError::Throttled(_) | StoreError::Conflict(_) => Self::blaming(Blame::Load, error),
            _ => Self::internal(error),
        }
    }
}

impl From<ResolveError> for ApiError {
    fn from(error: ResolveError) -> Self {
        use ResolveError::*;
        match error {
            Store(error) => error.into(),
            Undecodable(_) => Self::blaming(Blame::Chain, error),
            Inconsistent => Self::blaming(Blame::Load, error),
            Unavailable(why) => {
                Self { why_unavailable: Some(why), ..Self::new(ErrorKind::Unavailable, why) }
            }
            UnknownBlock | UnknownBlockTime => Self::at(ErrorKind::NotFound, "params.block", error),
            NotCanonical(_) => Self::at(ErrorKind::NotCanonical, "params.block", error),
            Limit(limit) => Self::new(ErrorKind::Limit, limit),
            BadCursor => Self::invalid(vec![Detail::new(INVALID_VALUE, "params.cursor", error)]),
        }
    }
}
