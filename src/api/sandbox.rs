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
use super::context::Context;
use super::error::{ApiError, Detail, Kind};
use crate::did::Quantity;
use crate::resolver::{ResolveError, Resolver};
use crate::sandbox::{Receipt, Sandbox};

pub(super) fn routes(sandbox: Arc<Sandbox>, allowed_origins: Vec<String>) -> Router<Arc<Resolver>> {
    let publisher = sandbox.clone();
    let publish = async move |context: Context, request| {
        context.reply("idtx", StatusCode::ACCEPTED, publish(publisher, request).await)
    };
    let reset = async move |context: Context, headers| {
        context.reply("reset", StatusCode::OK, reset(sandbox, &headers, &allowed_origins).await)
    };
    Router::new().route("/idtx", post(publish)).route("/reset", post(reset))
}

async fn publish(sandbox: Arc<Sandbox>, request: Request) -> Result<String, ApiError> {
    let refused = |code, message: String| {
        let details = vec![Detail { code, path: "body".into(), message: message.clone() }];
        ApiError { message, ..ApiError::invalid(details) }
    };
    let bytes = body::read(request).await?;
    let operation = body::parse(&bytes)?.and_then(|json| serde_json::from_str(json.get()));
    let operation = operation
        .map_err(|error| refused("MALFORMED_OPERATION", format!("not an operation: {error}")))?;
    let receipt = sandbox.publish(operation, None).await?;
    let Receipt { txid, block, warnings } =
        receipt.map_err(|refusal| refused("OPERATION_REFUSED", refusal.to_string()))?;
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
        if !is_allowed && !is_our_own(origin, headers) {
            return Err(ApiError::new(
                Kind::Forbidden,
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

/// Any site can point its own domain at this machine, so a matching name proves nothing.
fn is_our_own(origin: &str, headers: &HeaderMap) -> bool {
    let is_same = headers
        .get(HOST)
        .is_some_and(|host| origin.strip_prefix("http://").is_some_and(|ours| host == ours));
    is_same
        && Url::parse(origin).is_ok_and(|url| {
            matches!(url.host(), Some(Host::Ipv4(_) | Host::Ipv6(_) | Host::Domain("localhost")))
        })
}
