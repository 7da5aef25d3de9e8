//! Keeps other people's web pages from controlling a sandbox on a developer's machine.
//!
//! Any site can point its domain at this machine, so no domain counts as the sandbox's own unless
//! the developer has named it.

use axum::http::header::{HOST, ORIGIN};
use axum::http::{HeaderMap, Method};
use url::{Host, Url};

use crate::api::error::{ApiError, ErrorKind};

pub(super) fn require_allowed(
    method: &Method,
    headers: &HeaderMap,
    allowed: &[String],
) -> Result<(), ApiError> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let is_listed =
        |origin: &str| allowed.iter().any(|it| it == "*" || it.trim_end_matches('/') == origin);
    let is_allowed = match (text(ORIGIN), text(HOST)) {
        (Some(origin), host) => is_listed(origin) || is_own(origin, host),
        // A browser sends no `Origin` when a page reads from its own host.
        (None, Some(host)) if method != Method::POST => {
            let origins = ["http", "https"].map(|scheme| format!("{scheme}://{host}"));
            origins.iter().any(|origin| is_listed(origin) || is_beyond_public_dns(origin))
        }
        (None, _) => true,
    };
    let message = "This origin or host may not control the sandbox; see --allow-origin.";
    if is_allowed { Ok(()) } else { Err(ApiError::new(ErrorKind::Forbidden, message)) }
}

fn is_own(origin: &str, host: Option<&str>) -> bool {
    let Ok(url) = Url::parse(origin) else { return false };
    origin.strip_prefix("http://").is_some_and(|authority| host == Some(authority))
        && matches!(url.host(), Some(Host::Ipv4(_) | Host::Ipv6(_) | Host::Domain("localhost")))
}

/// An IP address, or a name with no dot, such as a container's.
fn is_beyond_public_dns(origin: &str) -> bool {
    Url::parse(origin).is_ok_and(|url| url.domain().is_none_or(|domain| !domain.contains('.')))
}
