//! The function behind API Gateway.

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use axum::http::header::CONTENT_ENCODING;
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;
use lambda_http::{Adapter, Error, LambdaEvent, Request, service_fn};
use tower::ServiceExt;

use super::origin::OriginGuard;
use super::request_log::RequestLog;
use super::{environment, event};
use crate::api::{self, Calls};
use crate::node::CallPolicy;
use crate::resolver::Resolver;
use crate::store::RetryPolicy;
use crate::util::logging;

/// Lambda allows 10 s for all of init.
const WARM_UP_TIME: Duration = Duration::from_secs(4);

/// Runs the API function until Lambda stops it.
pub fn main() -> ExitCode {
    super::run(async {
        let nodes = environment::nodes(CallPolicy::SERVING).await?;
        let clock = environment::clock()?;
        let store = environment::store(RetryPolicy::SERVING)?;
        let logins = environment::logins(&store, &clock)?;
        let resolver = Arc::new(Resolver::new(store, clock, nodes, environment::settings()?));
        // The TLS handshake is quicker during init, which has a whole core. A failure is only
        // logged, because the first request will then fail with an error that its caller can read.
        if let Ok(Err(error)) = tokio::time::timeout(WARM_UP_TIME, resolver.warm_up()).await {
            tracing::error!(%error, "the store did not answer during init");
        }
        let router = match logins {
            Some(logins) => api::login_router(resolver.clone(), logins),
            None => api::router(resolver.clone()),
        };
        let origin = OriginGuard::from_environment(router, resolver)?;
        let log = RequestLog::from_environment()?;
        let service = Adapter::from(service_fn(|request| handle(&origin, &log, request)));
        let sanitize =
            |raw: LambdaEvent<_>| LambdaEvent::new(event::sanitize(raw.payload), raw.context);
        lambda_runtime::run(service.map_request(sanitize)).await
    })
}

async fn handle(
    origin: &OriginGuard,
    log: &RequestLog,
    mut request: Request,
) -> Result<Response, Error> {
    event::escape_spaces(&mut request);
    event::add_public_url(&mut request);
    let router = origin.router_for(request.headers()).clone();
    let (Ok(mut response), warning) = logging::capture_warnings(router.oneshot(request)).await;
    if let Some(calls) = response.extensions().get::<Calls>() {
        logging::print_line(&log.line(calls, warning.as_deref()));
    }
    let headers = response.headers_mut();
    join_repeated_headers(headers);
    // Without this header, `lambda_http` sends a body of an unknown media type as Base64.
    if !headers.contains_key(CONTENT_ENCODING) {
        headers.insert("x-lambda-http-content-encoding", HeaderValue::from_static("text"));
    }
    Ok(response)
}

/// An HTTP API's response has one value for each header, and would lose the others.
fn join_repeated_headers(headers: &mut HeaderMap) {
    for name in Vec::from_iter(headers.keys().cloned()) {
        let values = Vec::from_iter(headers.get_all(&name).iter().map(HeaderValue::as_bytes));
        if values.len() >= 2
            && let Ok(joined) = HeaderValue::from_bytes(&values.join(&b", "[..]))
        {
            headers.insert(name, joined);
        }
    }
}
