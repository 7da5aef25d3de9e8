//! JSON-RPC: envelopes, batches and notifications.

mod block;
mod method;
mod params;
mod request;
mod results;
mod shared_view;

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;
use serde_json::value::RawValue;

pub use method::Method;
pub use params::{MAX_CREDENTIALS, read_call};

use super::context::HttpContext;
use super::error::{ApiError, ErrorKind, UNKNOWN_MEMBER};
use super::{body, json_response};
use crate::node::{Forwardable, Relayed};
use crate::resolver::{self, Budget, ResolveError};
use crate::store::metered;
use method::Dialect;
use request::RpcRequest;
use shared_view::SharedView;

const MAX_BATCH: usize = 100;
const TYPICAL_REPLY_BYTES: usize = 3 * 1024;
const RESPONSE_START: &str = r#"{"jsonrpc":"2.0","id":"#;

pub(super) async fn handle(mut context: HttpContext, request: Request) -> Response {
    let mut reply = String::with_capacity(TYPICAL_REPLY_BYTES);
    if let Err(error) = answer_body(&mut context, request, &mut reply).await {
        context.record("invalid", Some(&error));
        write_error(&mut reply, "null", &error, None, Dialect::Spec, &context);
    }
    context.finish(match reply.is_empty() {
        true => StatusCode::NO_CONTENT.into_response(),
        false => json_response(StatusCode::OK, reply),
    })
}

async fn answer_body(
    context: &mut HttpContext,
    request: Request,
    reply: &mut String,
) -> Result<(), ApiError> {
    let uri = request.uri().clone();
    let bytes = body::read(request).await?;
    let not_json = |error| ApiError::at(ErrorKind::Parse, "body", format!("is not JSON: {error}"));
    let json = body::parse(&bytes, not_json)?;
    let mut budget = context.resolver.budget();
    if !json.get().starts_with('[') {
        answer(
            context,
            &RpcRequest::read(json.get(), &uri),
            &mut SharedView::default(),
            &mut budget,
            reply,
        )
        .await;
        return Ok(());
    }
    let batch: Vec<&RawValue> = serde_json::from_str(json.get()).map_err(not_json)?;
    if batch.is_empty() {
        return Err(ApiError::at(ErrorKind::InvalidRequest, "body", "a batch must hold a request"));
    }
    if batch.len() > MAX_BATCH {
        return Err(ApiError::new(
            ErrorKind::Limit,
            format!("the batch exceeds the limit of {MAX_BATCH} calls"),
        ));
    }
    let batch = Vec::from_iter(batch.into_iter().map(|json| RpcRequest::read(json.get(), &uri)));
    // A forwarded call may give a receipt, and the calls after it must see that transaction.
    for calls in batch.split_inclusive(|request| matches!(request.method, Ok(Method::Forwarded(_))))
    {
        let mut view = Box::new(SharedView::for_batch(calls));
        // One at a time, so that a batch needs little more memory than its largest call.
        for request in calls {
            if !request.is_notification() {
                reply.push(if reply.is_empty() { '[' } else { ',' });
            }
            let answering = answer(context, request, &mut view, &mut budget, reply);
            let ((), units) = Box::pin(metered(answering)).await;
            budget.count_read_units(units);
        }
    }
    if !reply.is_empty() {
        reply.push(']');
    }
    Ok(())
}

async fn answer(
    context: &mut HttpContext,
    request: &RpcRequest,
    view: &mut SharedView,
    budget: &mut Budget,
    reply: &mut String,
) {
    if let Ok(Method::Forwarded(method)) = request.method {
        return Box::pin(forward(context, method, request, budget, reply)).await;
    }
    // No method of our own changes anything, so one whose answer is not wanted need not run.
    if request.is_notification() {
        return;
    }
    let (id, dialect) = (request.id.as_deref().unwrap_or("null"), request.dialect);
    let method = request.method.as_ref().ok().copied();
    let start = reply.len();
    reply.extend([RESPONSE_START, id, r#","result":"#]);
    let outcome = match request
        .method
        .clone()
        .and_then(|method| read_call(method, request.params.as_deref()))
    {
        Ok(call) => {
            context
                .within_deadline(results::write(&context.resolver, view, &call, budget, reply))
                .await
        }
        Err(error) => Err(error),
    };
    context.record(method.map_or("invalid", Method::name), outcome.as_ref().err());
    match outcome {
        Ok(()) => reply.push('}'),
        Err(error) => {
            reply.truncate(start);
            write_error(reply, id, &error, method, dialect, context);
        }
    }
}

async fn forward(
    context: &mut HttpContext,
    method: Forwardable,
    request: &RpcRequest,
    budget: &mut Budget,
    reply: &mut String,
) {
    let relaying = async {
        budget.require_space().map_err(ResolveError::from)?;
        let relayed =
            resolver::forward::forward(&context.resolver, method, request.params.as_deref())
                .await?;
        let (member, json) = match relayed.ok_or_else(|| request::no_such_method(method.name()))? {
            Relayed::Result(json) => ("result", json),
            Relayed::Error(json) => ("error", json),
        };
        budget.reserve([json.as_str()]).map_err(ResolveError::from)?;
        Ok::<_, ApiError>((member, json))
    };
    let outcome = context.within_deadline(relaying).await;
    // Forwarded methods share one metric, since each metric name is billed.
    context.record("forwarded", outcome.as_ref().err());
    let id = request.id.as_deref().unwrap_or("null");
    match outcome {
        _ if request.is_notification() => {}
        Ok((member, json)) => reply.extend([RESPONSE_START, id, ",\"", member, "\":", &json, "}"]),
        Err(error) => write_error(reply, id, &error, None, Dialect::Node, context),
    }
}

fn write_error(
    reply: &mut String,
    id: &str,
    error: &ApiError,
    method: Option<Method>,
    dialect: Dialect,
    context: &HttpContext,
) {
    let (code, message) = error.kind.rpc_code_and_message();
    let mut object = json!({"code": code, "message": message});
    match (dialect, error.kind) {
        (Dialect::Spec, _) => object["data"] = error.envelope(&context.trace_id),
        // With no `data`, the message is the only place to name a limit or a parameter.
        (Dialect::Node, ErrorKind::Limit) => {
            object["message"] = json!(format!("{message}: {}", error.message))
        }
        (Dialect::Node, _) => {
            if let Some(unknown) = error.details.iter().find(|it| it.code == UNKNOWN_MEMBER) {
                object["message"] =
                    json!(format!("{message}: {} {}", unknown.path, unknown.message))
            }
        }
    }
    match error.kind {
        ErrorKind::NotCanonical => object["data"]["err"] = json!(error.message),
        ErrorKind::Validation if method == Some(Method::Query) => {
            object["message"] = json!("Query parameters invalid.");
        }
        _ => {}
    }
    reply.extend([RESPONSE_START, id, r#","error":"#, &object.to_string(), "}"]);
}
