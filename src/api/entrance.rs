//! What every request passes through before and after its route.

use std::sync::Arc;

use axum::Router;
use axum::body::{Body, HttpBody, to_bytes};
use axum::extract::Request;
use axum::response::Response;
use tower::ServiceExt;

use super::body_bytes;
use crate::store::{Billing, Meter};

pub(super) fn around(routes: Router, billing: Arc<Billing>) -> Router {
    Router::new().fallback(move |request| enter(routes, Meter::start(&billing), request))
}

async fn enter(routes: Router, meter: Arc<Meter>, mut request: Request) -> Response {
    // A base URL that ends in a slash, joined to a path that starts with one.
    if let Some(path) = request.uri().path_and_query().map(|it| it.as_str())
        && path.starts_with("//")
        && let Ok(uri) = format!("/{}", path.trim_start_matches('/')).parse()
    {
        *request.uri_mut() = uri;
    }
    let Ok(mut response) = meter.count(routes.oneshot(request)).await;
    // A body is compressed now, so that only the result is billed, and waits for its reader.
    if response.body().size_hint().exact().is_none() {
        let bytes = to_bytes(std::mem::take(response.body_mut()), usize::MAX).await;
        *response.body_mut() = Body::from(bytes.unwrap_or_default());
    }
    meter.finish(body_bytes(&response)).await;
    response
}
