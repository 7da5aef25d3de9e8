//! `GET /v1/changes`

use axum::http::{StatusCode, Uri};
use axum::response::Response;
use serde_json::json;

use super::context::HttpContext;
use super::error::{ApiError, ErrorKind};
use super::json_response;
use super::uri::Query;
use crate::did::Quantity;
use crate::resolver::search::feed::{self, Changes, FeedCursor};
use crate::resolver::{Needs, View};

pub(super) async fn handle(context: HttpContext, uri: Uri) -> Response {
    let outcome = context.within_deadline(answer(&context, &uri)).await;
    context.respond_uncached("query", outcome)
}

async fn answer(context: &HttpContext, uri: &Uri) -> Result<Response, ApiError> {
    let mut query = Query::new(uri, &["after", "limit"]);
    let (cursor, limit) = (query.read("after", FeedCursor::decode), query.limit());
    let mut cursor = query.finish(Some(cursor.unwrap_or_default()))?;
    let needs = Needs { newest_status: true, ..Needs::default() };
    let view = View::open(&context.resolver, needs).await?;
    let changes = feed::follow(&view, &mut cursor, limit, &context.resolver.budget()).await?;
    let next = cursor.encode();
    Ok(match changes {
        Changes::Lines(lines) => {
            let body = format!(r#"{{"transactions":[{}],"next":"{next}"}}"#, lines.join(","));
            json_response(StatusCode::OK, body)
        }
        Changes::Outdated { block } => {
            let block = Quantity(block);
            let message = format!(
                "the past before this cursor has changed; drop what you have from block {block} \
                 on, and resume with `next`"
            );
            let error = ApiError::at(ErrorKind::Conflict, "after", message);
            let error = error.envelope(&context.trace_id);
            let body = json!({"error": error, "fromBlock": block, "next": next});
            json_response(StatusCode::CONFLICT, body.to_string())
        }
    })
}
