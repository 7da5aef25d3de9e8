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
use super::{body, json_response, ration};
use crate::node::Relayed;
use crate::resolver::{self, Budget, RequestContext, ResolveError};
use method::Dialect;
use request::{RpcRequest, no_such_method};
use shared_view::SharedView;

const MAX_BATCH: usize = 100;
const TYPICAL_REPLY_BYTES: usize = 3 * 1024;
const RESPONSE_START: &str = r#"{"jsonrpc":"2.0","id":"#;

pub(super) async fn handle(mut context: HttpContext, request: Request) -> Response {
    let mut reply = String::with_capacity(TYPICAL_REPLY_BYTES);
    if let Err(error) = answer_body(&mut context, request, &mut reply).await {
        context.record("invalid", Some(&error));
        reply.clear();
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
            Box::pin(answer(context, request, &mut view, &mut budget, reply)).await;
            ration::allow(ration::ANSWER_BYTES, reply.len())?;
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
    let method = request.method.as_ref().ok().copied();
    let is_forwarded = matches!(method, Some(Method::Forwarded(_)));
    // No method of our own changes anything, so one whose answer is not wanted need not run.
    if request.is_notification() && !is_forwarded {
        return;
    }
    let (id, start) = (request.id.as_deref().unwrap_or("null"), reply.len());
    reply.extend([RESPONSE_START, id]);
    let outcome =
        context.within_deadline(run(&context.resolver, request, view, budget, reply)).await;
    let mut error =
        outcome.and_then(|()| ration::allow(ration::ANSWER_BYTES, reply.len() - start)).err();
    if let Some(error) = &mut error {
        let fail = |error: &ApiError, reply: &mut String| {
            reply.truncate(start);
            write_error(reply, id, error, method, request.dialect, context);
        };
        fail(error, reply);
        // An error takes space as a result does. The one that says so is short.
        let fits = budget.reserve([&reply[start..]]).map_err(|it| ResolveError::from(it).into());
        if let Err(limit) = fits.and(ration::allow(ration::ANSWER_BYTES, reply.len() - start)) {
            *error = limit;
            fail(error, reply);
        }
    }
    if request.is_notification() {
        reply.truncate(start);
    }
    // Forwarded methods share one metric, since each metric name is billed.
    let name = if is_forwarded { "forwarded" } else { method.map_or("invalid", Method::name) };
    context.record(name, error.as_ref());
}

/// Writes the rest of the response, after its id.
async fn run(
    resolver: &RequestContext,
    request: &RpcRequest,
    view: &mut SharedView,
    budget: &mut Budget,
    reply: &mut String,
) -> Result<(), ApiError> {
    budget.admit_call().map_err(ResolveError::from)?;
    let params = request.params.as_deref();
    match request.method.clone()? {
        Method::Forwarded(method) => {
            let relayed = Box::pin(resolver::forward::forward(resolver, method, params)).await?;
            let (member, json) = match relayed.ok_or_else(|| no_such_method(method.name()))? {
                Relayed::Result(json) => ("result", json),
                Relayed::Error(json) => ("error", json),
            };
            budget.reserve([json.as_str()]).map_err(ResolveError::from)?;
            reply.extend([",\"", member, "\":", &json]);
        }
        method => {
            let call = read_call(method, params, &mut budget.patterns)?;
            reply.push_str(r#","result":"#);
            results::write(resolver, view, &call, budget, reply).await?;
        }
    }
    reply.push('}');
    Ok(())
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
        (Dialect::Node, ErrorKind::Limit | ErrorKind::OverBudget) => {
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
