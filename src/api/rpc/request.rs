//! One request object. Its parameters stay raw JSON until the method is known.

use axum::http::Uri;
use serde_json::value::RawValue;

use super::method::{Dialect, Method};
use crate::api::error::{
    ApiError, CONFLICT, Detail, ErrorKind, INVALID_TYPE, INVALID_VALUE, REQUIRED, UNKNOWN_MEMBER,
};
use crate::api::fields::{RawMembers, asks_for_nothing, not_one_of};
use crate::api::uri;
use crate::did::excerpt;

const MAX_ID_BYTES: usize = 4096;
const MEMBERS: [&str; 4] = ["jsonrpc", "id", "method", "params"];

pub(super) struct RpcRequest<'a> {
    /// As it was sent.
    pub id: Option<&'a str>,
    pub dialect: Dialect,
    pub method: Result<Method, ApiError>,
    pub params: Option<&'a RawValue>,
    /// Whether it is well formed and says `"jsonrpc": "2.0"`.
    is_strict: bool,
}

pub(super) fn no_such_method(name: &str) -> ApiError {
    let message = format!("there is no method `{}`; rpc.discover lists them", excerpt(name));
    ApiError::at(ErrorKind::MethodNotFound, "method", message)
}

/// A parameter that stands beside `params` would otherwise do nothing.
fn require_known(RawMembers(members): &RawMembers<'_>) -> Result<(), ApiError> {
    let mut others = members.iter().filter(|(name, _)| !MEMBERS.contains(&&**name));
    match others.find(|(_, value)| !asks_for_nothing(value.get())) {
        Some((name, _)) => {
            let detail = Detail::new(UNKNOWN_MEMBER, &excerpt(name), not_one_of(&MEMBERS));
            Err(ApiError { kind: ErrorKind::InvalidRequest, ..ApiError::invalid(vec![detail]) })
        }
        None => Ok(()),
    }
}

impl<'a> RpcRequest<'a> {
    pub fn read(json: &'a RawValue, uri: &Uri) -> Self {
        let refused = |error| Self {
            id: None,
            dialect: Dialect::Spec,
            method: Err(error),
            params: None,
            is_strict: false,
        };
        let Ok(members) = serde_json::from_str::<RawMembers<'_>>(json.get()) else {
            return refused(ApiError::at(
                ErrorKind::InvalidRequest,
                "body",
                "a request must be an object",
            ));
        };
        let mut details = Vec::new();
        let mut refuse = |code, path, message| details.push(Detail::new(code, path, message));
        let [version, mut id, name, params] = MEMBERS.map(|name| {
            let (value, is_repeated) = members.first(name)?;
            if is_repeated {
                refuse(CONFLICT, name, "is given twice");
            }
            Some(value)
        });
        let as_string = |json: &RawValue| serde_json::from_str::<String>(json.get()).ok();
        if version.is_some_and(|version| as_string(version).as_deref() != Some("2.0")) {
            refuse(INVALID_VALUE, "jsonrpc", r#"must be "2.0""#);
        }
        if id.take_if(|id| id.get().starts_with(['{', '[', 't', 'f'])).is_some() {
            refuse(INVALID_TYPE, "id", "must be a string, a number or null");
        }
        if id.is_some_and(|id| id.get().len() > MAX_ID_BYTES) {
            let message = format!("the id exceeds the limit of {MAX_ID_BYTES} bytes");
            return refused(ApiError::at(ErrorKind::Limit, "id", message));
        }
        let name = name.map(as_string);
        match name {
            None => refuse(REQUIRED, "method", "is required"),
            Some(None) => refuse(INVALID_TYPE, "method", "must be a string"),
            Some(Some(_)) => {}
        }
        let name = name.flatten().unwrap_or_default();
        let is_strict = version.is_some() && details.is_empty();
        let method = if details.is_empty() {
            Method::named(&name).ok_or_else(|| no_such_method(&name))
        } else {
            Err(ApiError { kind: ErrorKind::InvalidRequest, ..ApiError::invalid(details) })
        };
        let method = method.and_then(|method| match method {
            // Libraries for Ethereum add members of their own, which the node would ignore.
            Method::Forwarded(_) => Ok(method),
            _ => uri::allow_only(uri, &[]).and(require_known(&members)).map(|()| method),
        });
        let params = params.filter(|params| params.get() != "null");
        Self { id: id.map(RawValue::get), dialect: Dialect::of(&name), method, params, is_strict }
    }

    /// The specification's examples and the SDKs send no `jsonrpc`, and all want an answer.
    pub fn is_notification(&self) -> bool {
        self.is_strict && self.id.is_none()
    }
}
