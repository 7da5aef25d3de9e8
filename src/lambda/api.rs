//! The function behind API Gateway.

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use aws_lc_rs::constant_time::verify_slices_are_equal;
use axum::Router;
use axum::http::header::CONTENT_ENCODING;
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;
use lambda_http::{Adapter, Error, LambdaEvent, Request, service_fn};
use serde_json::value::RawValue;
use tower::ServiceExt;

use super::environment::Environment;
use super::event;
use crate::api::{self, Calls, RequestLog};
use crate::node::CallPolicy;
use crate::resolver::Resolver;
use crate::util::{logging, variable};

/// Lambda allows 10 s for all of init.
const WARM_UP_TIME: Duration = Duration::from_secs(4);

/// Runs the API function until Lambda stops it.
pub fn main() -> ExitCode {
    super::run(async {
        let environment = Environment::read()?;
        let nodes = environment.nodes(CallPolicy::SERVING).await?;
        let (store, clock) = (environment.store()?, environment.time.clock());
        let logins = environment.api.logins.then(|| environment.api.logins(&store, &clock));
        let resolver = Arc::new(Resolver::new(store, clock, nodes, environment.settings()));
        // The TLS handshake is quicker during init, which has a whole core. A failure is only
        // logged, because the first request will then fail with an error that its caller can read.
        if let Ok(Err(error)) = tokio::time::timeout(WARM_UP_TIME, resolver.warm_up()).await {
            tracing::error!(%error, "the store did not answer during init");
        }
        let function = Function {
            router: api::router(resolver.clone(), logins),
            resolver,
            origin_secret: environment.origin_secret,
            log: RequestLog {
                store: environment.table_prefix.to_string(),
                version: variable("AWS_LAMBDA_FUNCTION_VERSION"),
            },
        };
        lambda_runtime::run(service_fn(async |raw: LambdaEvent<Box<RawValue>>| {
            let event = LambdaEvent::new(event::read(raw.payload.get())?, raw.context);
            Adapter::from(service_fn(|request| handle(&function, request))).oneshot(event).await
        }))
        .await
    })
}

struct Function {
    router: Router,
    resolver: Arc<Resolver>,
    /// What CloudFront adds to each request, if callers must come through it.
    origin_secret: Option<String>,
    log: RequestLog,
}

async fn handle(function: &Function, mut request: Request) -> Result<Response, Error> {
    let Function { router, resolver, origin_secret, log } = function;
    event::escape_spaces(&mut request);
    event::add_public_url(&mut request);
    let given = request.headers().get("x-origin-secret").map_or(&[][..], HeaderValue::as_bytes);
    let is_wrong = |secret: &String| verify_slices_are_equal(secret.as_bytes(), given).is_err();
    let (Ok(mut response), warning) = match origin_secret.as_ref().is_some_and(is_wrong) {
        true => (Ok(api::forbid(resolver)), None),
        false => logging::capture_warnings(router.clone().oneshot(request)).await,
    };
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
