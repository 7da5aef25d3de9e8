//! One request object. Its parameters stay raw JSON until the method is known.

use axum::http::Uri;

use super::method::{Dialect, Method};
use crate::api::error::{ApiError, ErrorKind, INVALID_TYPE, INVALID_VALUE, REQUIRED};
use crate::api::fields::Problems;
use crate::api::uri;
use crate::did::excerpt;

const MAX_ID_BYTES: usize = 4096;

pub(super) struct RpcRequest {
    /// As it was sent, like `params`.
    pub id: Option<String>,
    pub dialect: Dialect,
    pub method: Result<Method, ApiError>,
    pub params: Option<String>,
    /// Whether it is well formed and says `"jsonrpc": "2.0"`.
    is_strict: bool,
}

pub(super) fn no_such_method(name: &str) -> ApiError {
    let message = format!("there is no method `{}`; rpc.discover lists them", excerpt(name));
    ApiError::at(ErrorKind::MethodNotFound, "method", message)
}

impl RpcRequest {
    pub fn read(json: &str, uri: &Uri) -> Self {
        let problems = Problems::default();
        let Some(request) = problems.root("", json).object() else {
            return Self::refused(ErrorKind::InvalidRequest, "body", "a request must be an object");
        };
        let version = request.given("jsonrpc").inspect(|version| {
            if serde_json::from_str::<String>(version.text).ok().as_deref() != Some("2.0") {
                version.refuse::<()>(INVALID_VALUE, r#"must be "2.0""#);
            }
        });
        let id =
            request.given("id").and_then(|id| match id.text.starts_with(['{', '[', 't', 'f']) {
                true => id.refuse(INVALID_TYPE, "must be a string, a number or null"),
                false => Some(id.text.to_owned()),
            });
        if id.as_ref().is_some_and(|id| id.len() > MAX_ID_BYTES) {
            let message = format!("the id exceeds the limit of {MAX_ID_BYTES} bytes");
            return Self::refused(ErrorKind::Limit, "id", &message);
        }
        let name = request.given("method");
        let name = name.or_else(|| request.missing("method").refuse(REQUIRED, "is required"));
        let name = name.and_then(|name| name.string()).unwrap_or_default();
        let params = request.optional("params").map(|params| params.text.to_owned());
        let require_no_problem = || {
            let outcome = problems.finish(Some(()));
            outcome.map_err(|error| ApiError { kind: ErrorKind::InvalidRequest, ..error })
        };
        let form = require_no_problem();
        let is_strict = version.is_some() && form.is_ok();
        let method = form.and_then(|()| {
            let method = Method::named(&name).ok_or_else(|| no_such_method(&name))?;
            // Libraries for Ethereum add members of their own, which the node would ignore.
            if !matches!(method, Method::Forwarded(_)) {
                uri::allow_only(uri, &[])?;
                request.allow_only(&["jsonrpc", "id", "method", "params"]);
            }
            require_no_problem().map(|()| method)
        });
        Self { id, dialect: Dialect::of(&name), method, params, is_strict }
    }

    fn refused(kind: ErrorKind, path: &str, message: &str) -> Self {
        let method = Err(ApiError::at(kind, path, message));
        Self { id: None, dialect: Dialect::Spec, method, params: None, is_strict: false }
    }

    /// The specification's examples and the SDKs send no `jsonrpc`, and all want an answer.
    pub fn is_notification(&self) -> bool {
        self.is_strict && self.id.is_none()
    }
}
