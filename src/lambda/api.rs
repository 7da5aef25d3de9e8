//! The function behind API Gateway.

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use axum::http::header::CONTENT_ENCODING;
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;
use lambda_http::{Adapter, Error, LambdaEvent, Request, service_fn};
use tower::ServiceExt;

use super::origin::Origin;
use super::request_log::RequestLog;
use super::{environment, event};
use crate::api::Calls;
use crate::node::CallPolicy;
use crate::resolver::Resolver;
use crate::store::RetryPolicy;
use crate::util::logging;

/// Lambda allows 10 s for all of init.
const WARM_UP_TIME: Duration = Duration::from_secs(4);

/// Runs the API function until Lambda stops it.
pub fn main() -> ExitCode {
    super::run(async {
        let (nodes, clock) =
            (environment::nodes(CallPolicy::SERVING).await?, environment::clock()?);
        let store = environment::store(RetryPolicy::SERVING)?;
        let resolver = Arc::new(Resolver::new(store, clock, nodes, environment::settings()?));
        // The TLS handshake is quicker during init, which has a whole core. If this fails, so
        // will the first request, and with an error that its caller can read.
        if let Ok(Err(error)) = tokio::time::timeout(WARM_UP_TIME, resolver.warm_up()).await {
            tracing::error!(%error, "the store did not answer during init");
        }
        let (origin, log) = (Origin::from_environment(resolver)?, RequestLog::from_environment()?);
        let service = Adapter::from(service_fn(|request| handle(&origin, &log, request)));
        let mend = |sent: LambdaEvent<_>| LambdaEvent::new(event::mend(sent.payload), sent.context);
        lambda_runtime::run(service.map_request(mend)).await
    })
}

async fn handle(
    origin: &Origin,
    log: &RequestLog,
    mut request: Request,
) -> Result<Response, Error> {
    event::mend_spaces(&mut request);
    let router = origin.router_for(request.headers()).clone();
    let (Ok(mut response), warning) = logging::holding_warnings(router.oneshot(request)).await;
    if let Some(calls) = response.extensions().get::<Calls>() {
        logging::print_line(&log.line(calls, warning.as_deref()));
    }
    join_repeats(response.headers_mut());
    // Otherwise `lambda_http` sends media types that it does not know as Base64.
    if !response.headers().contains_key(CONTENT_ENCODING) {
        response
            .headers_mut()
            .insert("x-lambda-http-content-encoding", HeaderValue::from_static("text"));
    }
    Ok(response)
}

/// An HTTP API's response has one value for each header, and would lose the others.
fn join_repeats(headers: &mut HeaderMap) {
    for name in Vec::from_iter(headers.keys().cloned()) {
        let values = Vec::from_iter(headers.get_all(&name).iter().map(HeaderValue::as_bytes));
        if let (2.., Ok(joined)) = (values.len(), HeaderValue::from_bytes(&values.join(&b", "[..])))
        {
            headers.insert(name, joined);
        }
    }
}
