//! `GET /v1/transactions`, `/v1/transactions/{txid}` and `/v1/blocks/{block}`

mod answer;
mod request;

use axum::http::{StatusCode, Uri};
use axum::response::Response;
use serde_json::{Value, json};

use super::context::HttpContext;
use super::error::{ApiError, ErrorKind};
use super::json_response;
use crate::resolver::activity::{self, Scope};
use crate::resolver::{Needs, RequestContext, ResolveError, View};
use request::{BlockName, UriParams};

/// These routes share the explorer's metric, since each metric name is billed.
const METRIC: &str = "explorer";

pub(super) async fn recent(context: HttpContext, uri: Uri) -> Response {
    let outcome = context.within_deadline(list_recent(&context.resolver, UriParams(&uri))).await;
    respond(context, outcome)
}

pub(super) async fn block(context: HttpContext, uri: Uri) -> Response {
    let outcome = context.within_deadline(list_block(&context.resolver, UriParams(&uri))).await;
    respond(context, outcome)
}

pub(super) async fn transaction(context: HttpContext, uri: Uri) -> Response {
    let outcome = context.within_deadline(find(&context.resolver, UriParams(&uri))).await;
    respond(context, outcome)
}

async fn list_recent(resolver: &RequestContext, request: UriParams<'_>) -> Result<Value, ApiError> {
    let after = request.position()?;
    let view = View::open(resolver, Needs::default()).await?;
    answer::with_activity(
        json!({}),
        &activity::list(view.store()?, Scope::Chain, after.as_ref()).await?,
    )
}

async fn list_block(resolver: &RequestContext, request: UriParams<'_>) -> Result<Value, ApiError> {
    let unknown = |why: &str| ApiError::at(ErrorKind::NotFound, "block", why);
    let (after, name) = (request.position()?, request.block()?);
    let view = View::open(resolver, Needs { newest_status: true, ..Needs::default() }).await?;
    let block = match name {
        BlockName::Number(number) => {
            match activity::block_by_number(&view, number, after.as_ref()).await {
                Err(error @ ResolveError::UnknownBlock) => return Err(unknown(&error.to_string())),
                block => block?,
            }
        }
        BlockName::Hash(hash) => {
            let block = activity::block_by_hash(view.store()?, hash, after.as_ref()).await?;
            block.ok_or_else(|| unknown("no indexed ID transaction is in a block of this hash"))?
        }
    };
    answer::block(&block)
}

async fn find(resolver: &RequestContext, request: UriParams<'_>) -> Result<Value, ApiError> {
    let (txid, subject) = (request.txid()?, request.subject()?);
    let view = View::open(resolver, Needs::default()).await?;
    let absent =
        || ApiError::at(ErrorKind::NotFound, "txid", "no indexed ID transaction has this txid");
    answer::transaction(
        &activity::transaction(&view, &txid, subject.as_ref()).await?.ok_or_else(absent)?,
    )
}

fn respond(context: HttpContext, outcome: Result<Value, ApiError>) -> Response {
    let outcome = outcome.map(|body| json_response(StatusCode::OK, body.to_string()));
    context.respond_uncached(METRIC, outcome)
}
