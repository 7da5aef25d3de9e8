//! `GET /v1/credentials`

use axum::http::{StatusCode, Uri};
use axum::response::Response;

use super::context::HttpContext;
use super::error::{ApiError, CONFLICT, Detail, REQUIRED};
use super::json_response;
use super::uri::Query;
use crate::resolver::search::{self, Page, Search, Selector};
use crate::resolver::{Needs, RequestContext, View};

pub(super) async fn handle(context: HttpContext, uri: Uri) -> Response {
    let outcome = context.within_deadline(answer(&context.resolver, &uri)).await;
    context.respond_uncached("query", outcome)
}

async fn answer(resolver: &RequestContext, uri: &Uri) -> Result<Response, ApiError> {
    let mut query = Query::new(uri, &["issuer", "type", "cursor", "limit"]);
    let (selector, limit) = (selector(&mut query), query.limit());
    let cursor = query.text("cursor").map(String::from);
    let search = selector.map(|selector| Search { selector, skip: 0, limit, cursor });
    let start = search.as_ref().and_then(|search| query.note("cursor", search.start()));
    let (search, start) = query.finish(search.zip(start))?;
    let view = View::open(resolver, Needs::default()).await?;
    let Page { count, documents, next, .. } =
        search::search(&view, &search, &start, &mut resolver.budget()).await?;
    let next = next.map(|next| format!(r#","next":"{next}""#)).unwrap_or_default();
    let body = format!(r#"{{"count":{count},"credentials":[{}]{next}}}"#, documents.join(","));
    Ok(json_response(StatusCode::OK, body))
}

fn selector(query: &mut Query) -> Option<Selector> {
    let issuer = query.read("issuer", str::parse).map(Selector::DeclaredIssuer);
    let (code, message) = match (query.text("issuer"), query.text("type")) {
        (Some(_), None) => return issuer,
        (None, Some(name)) => return Some(Selector::DeclaredType(name.into())),
        (None, None) => (REQUIRED, "is required, or else `type`"),
        (Some(_), Some(_)) => (CONFLICT, "cannot be given with `type`"),
    };
    query.problems.push(Detail::new(code, "issuer", message));
    None
}
