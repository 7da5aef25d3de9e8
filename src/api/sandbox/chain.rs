//! `POST /idtx` and `POST /reset`, which the SDKs' test adapters call as they would the
//! Foundation's simulator, and `POST /sandbox/clock`.

use std::sync::Arc;

use axum::extract::Request;
use serde_json::json;

use crate::api::error::{ApiError, CONFLICT, Detail, ErrorKind, INVALID_VALUE};
use crate::api::fields::{Field, Object};
use crate::api::{body, uri};
use crate::did::Quantity;
use crate::sandbox::{Accepted, Rejection, ResetScope, Sandbox};

const MAX_ADVANCE_SECONDS: u64 = 100 * 365 * 86_400;
pub(super) const RESET_SCOPES: [&str; 2] = ["idtxsonly", "vctxsonly"];

pub(super) async fn publish(sandbox: &Sandbox, request: Request) -> Result<String, ApiError> {
    uri::allow_only(request.uri(), &[])?;
    let malformed = |error| refused("MALFORMED_OPERATION", format!("not an operation: {error}"));
    let bytes = body::read(request).await?;
    let operation =
        serde_json::from_str(body::parse(&bytes, malformed)?.get()).map_err(malformed)?;
    body::read_object(&bytes, allow_only_an_operation)?;
    Ok(describe(&sandbox.publish(operation, None).await??))
}

fn allow_only_an_operation(body: &Object<'_>) -> Option<()> {
    let part = |name| body.required(name).and_then(Field::object);
    body.allow_only(&["header", "payload", "proof"]);
    part("header")?.allow_only(&["specification", "operation", "previousTxid", "ticket"]);
    part("proof")?.allow_only(&["type", "verificationMethod", "signature"]);
    Some(())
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

pub(super) async fn reset(sandbox: Arc<Sandbox>, request: Request) -> Result<String, ApiError> {
    let [dids, credentials] = RESET_SCOPES.map(|name| uri::is_switched_on(request.uri(), name));
    let scope = match (dids?, credentials?) {
        (true, false) => ResetScope::Dids,
        (false, true) => ResetScope::Credentials,
        (false, false) => ResetScope::Everything,
        (true, true) => {
            let detail = Detail::new(CONFLICT, "vctxsonly", "cannot be given with `idtxsonly`");
            return Err(ApiError::invalid(vec![detail]));
        }
    };
    body::require_nothing(&body::read(request).await?).map_err(|error| {
        let message = "A reset has no body; write /reset?idtxsonly or /reset?vctxsonly.".into();
        ApiError { message, ..error }
    })?;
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
