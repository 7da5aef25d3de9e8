//! `POST /idtx` and `POST /reset`, which the SDKs' test adapters call as they would the
//! Foundation's simulator, and `POST /sandbox/clock`.

use std::sync::Arc;

use axum::extract::Request;
use axum::http::Uri;
use serde_json::json;

use crate::api::body;
use crate::api::error::{ApiError, ErrorKind, INVALID_VALUE};
use crate::api::fields::Object;
use crate::api::parameters::Parameters;
use crate::api::uri::{is_switched_on, refuse_unsupported};
use crate::did::Quantity;
use crate::sandbox::{Accepted, Rejection, ResetScope, Sandbox};

const MAX_ADVANCE_SECONDS: u64 = 100 * 365 * 86_400;
const RESET: Parameters = Parameters {
    names: &["idtxsonly", "vctxsonly"],
    aliases: &[("idtxonly", "idtxsonly"), ("vctxonly", "vctxsonly")],
    advice: "a reset clears everything, or with `idtxsonly` the DIDs, or with `vctxsonly` the credentials",
};

pub(super) async fn publish(sandbox: &Sandbox, request: Request) -> Result<String, ApiError> {
    let malformed = |error| refused("MALFORMED_OPERATION", format!("not an operation: {error}"));
    let bytes = body::read(request).await?;
    let operation =
        serde_json::from_str(body::parse(&bytes, malformed)?.get()).map_err(malformed)?;
    Ok(describe(&sandbox.publish(operation, None).await??))
}

pub(super) fn describe(Accepted { txid, block, warnings }: &Accepted) -> String {
    let warnings = Vec::from_iter(warnings.iter().map(ToString::to_string));
    json!({"txid": txid, "blockNumber": Quantity(*block), "warnings": warnings}).to_string()
}

impl From<Rejection> for ApiError {
    fn from(rejection: Rejection) -> Self {
        refused("OPERATION_REFUSED", rejection.to_string())
    }
}

fn refused(code: &'static str, message: String) -> ApiError {
    ApiError::with_code(ErrorKind::Validation, code, "body", message)
}

pub(super) async fn reset(sandbox: Arc<Sandbox>, uri: &Uri) -> Result<String, ApiError> {
    refuse_unsupported(uri, &RESET)?;
    let scope = match (is_switched_on(uri, "idtxsonly"), is_switched_on(uri, "vctxsonly")) {
        (true, _) => ResetScope::Dids,
        (false, true) => ResetScope::Credentials,
        (false, false) => ResetScope::Everything,
    };
    // In a task of its own, so that a caller who hangs up does not leave it half done.
    tokio::spawn(async move { sandbox.reset(scope).await }).await.map_err(ApiError::internal)??;
    Ok("{}".into())
}

pub(super) async fn advance_clock(sandbox: &Sandbox, request: Request) -> Result<String, ApiError> {
    let seconds = body::read_object(&body::read(request).await?, seconds_to_advance)?;
    Ok(json!({"now": sandbox.advance_clock(seconds).await?}).to_string())
}

fn seconds_to_advance(body: &Object<'_>) -> Option<i64> {
    body.allow_only(&["advance"]);
    let field = body.required("advance")?;
    match field.count()? {
        seconds @ ..=MAX_ADVANCE_SECONDS => Some(seconds.cast_signed()),
        _ => field.refuse(INVALID_VALUE, format!("must be at most {MAX_ADVANCE_SECONDS} seconds")),
    }
}
