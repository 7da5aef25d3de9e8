//! Keeps other people's web pages from controlling a sandbox on a developer's machine.

use axum::http::HeaderMap;
use axum::http::header::{HOST, ORIGIN};
use url::{Host, Url};

use crate::api::error::{ApiError, ErrorKind};

pub(super) fn require_allowed(headers: &HeaderMap, allowed: &[String]) -> Result<(), ApiError> {
    let Some(origin) = headers.get(ORIGIN) else { return Ok(()) };
    let origin = origin.to_str().unwrap_or_default();
    let is_listed = allowed.iter().any(|it| it == "*" || it.trim_end_matches('/') == origin);
    if is_listed || is_same_origin(origin, headers) {
        return Ok(());
    }
    let message = "Pages of this origin may not control the sandbox; see --allow-origin.";
    Err(ApiError::new(ErrorKind::Forbidden, message))
}

/// Only an IP address or `localhost` counts, since any site can point its domain at this machine.
fn is_same_origin(origin: &str, headers: &HeaderMap) -> bool {
    let (Some(host), Ok(url)) = (headers.get(HOST), Url::parse(origin)) else { return false };
    origin.strip_prefix("http://").is_some_and(|authority| host == authority)
        && matches!(url.host(), Some(Host::Ipv4(_) | Host::Ipv6(_) | Host::Domain("localhost")))
}
