//! `POST /idtx` and `POST /reset`: the routes of the Foundation's simulator, which the SDKs' test
//! adapters call.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::header::{HOST, ORIGIN};
use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use serde_json::json;
use url::{Host, Url};

use super::body;
use super::context::HttpContext;
use super::error::{ApiError, Detail, ErrorKind};
use crate::did::Quantity;
use crate::resolver::{ResolveError, Resolver};
use crate::sandbox::{Accepted, Sandbox};

pub(super) fn routes(sandbox: Arc<Sandbox>, allowed_origins: Vec<String>) -> Router<Arc<Resolver>> {
    let publisher = sandbox.clone();
    let publish = async move |context: HttpContext, request| {
        context.reply("idtx", StatusCode::ACCEPTED, publish(publisher, request).await)
    };
    let reset = async move |context: HttpContext, headers| {
        context.reply("reset", StatusCode::OK, reset(sandbox, &headers, &allowed_origins).await)
    };
    Router::new().route("/idtx", post(publish)).route("/reset", post(reset))
}

async fn publish(sandbox: Arc<Sandbox>, request: Request) -> Result<String, ApiError> {
    let refused = |code, message: String| {
        let error = ApiError::invalid(vec![Detail::new(code, "body", &message)]);
        ApiError { message, ..error }
    };
    let malformed = |error| refused("MALFORMED_OPERATION", format!("not an operation: {error}"));
    let bytes = body::read(request).await?;
    let operation =
        serde_json::from_str(body::parse(&bytes, malformed)?.get()).map_err(malformed)?;
    let outcome = sandbox.publish(operation, None).await?;
    let Accepted { txid, block, warnings } =
        outcome.map_err(|rejection| refused("OPERATION_REFUSED", rejection.to_string()))?;
    let warnings = Vec::from_iter(warnings.iter().map(ToString::to_string));
    Ok(json!({"txid": txid, "blockNumber": Quantity(block), "warnings": warnings}).to_string())
}

async fn reset(
    sandbox: Arc<Sandbox>,
    headers: &HeaderMap,
    allowed_origins: &[String],
) -> Result<String, ApiError> {
    if let Some(origin) = headers.get(ORIGIN).map(|origin| origin.to_str().unwrap_or_default()) {
        let is_allowed = allowed_origins
            .iter()
            .any(|allowed| allowed == "*" || allowed.trim_end_matches('/') == origin);
        if !is_allowed && !is_same_origin(origin, headers) {
            return Err(ApiError::new(
                ErrorKind::Forbidden,
                "Pages of this origin may not reset the sandbox; see --allow-origin.",
            ));
        }
    }
    // In a task of its own, so that a caller who hangs up does not leave it half done.
    tokio::spawn(async move { sandbox.reset().await })
        .await
        .map_err(ApiError::internal)?
        .map_err(ResolveError::from)?;
    Ok("{}".into())
}

/// Only an IP address or `localhost` counts, since any site can point its domain at this machine.
fn is_same_origin(origin: &str, headers: &HeaderMap) -> bool {
    let (Some(host), Ok(url)) = (headers.get(HOST), Url::parse(origin)) else { return false };
    origin.strip_prefix("http://").is_some_and(|authority| host == authority)
        && matches!(url.host(), Some(Host::Ipv4(_) | Host::Ipv6(_) | Host::Domain("localhost")))
}
