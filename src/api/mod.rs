//! The HTTP interface: routes, envelopes and the validation of parameters.

mod activity;
mod body;
mod calls;
mod context;
mod declared;
mod entrance;
mod error;
mod explorer;
mod feed;
mod fields;
mod health;
mod logins;
mod ration;
mod request_log;
pub mod rpc;
mod sandbox;
mod uri;
mod verify;
pub mod w3c;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::HttpBody;
use axum::http::header::{ACCESS_CONTROL_REQUEST_HEADERS, CONTENT_TYPE};
use axum::http::{Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use tower_http::CompressionLevel;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::SizeAbove;
use tower_http::cors::{AllowHeaders, Any, CorsLayer};

pub use body::MAX_BODY_BYTES;
pub use calls::Calls;
pub use context::STALE_HEADER;
pub use error::{ApiError, Detail, ErrorKind};
pub use explorer::SampleLogin;
pub use fields::RawMembers;
pub use request_log::RequestLog;
pub use verify::Evidence;

use crate::login::Logins;
use crate::resolver::Resolver;
use crate::sandbox::Sandbox;
use context::{EXPOSED_HEADERS, HttpContext};

/// An ordinary resolve is smaller, and not worth the time that compressing it takes.
const COMPRESS_ABOVE_BYTES: u16 = 8 * 1024;
/// The paths that the SDKs are configured with. They would take a 404 for a network failure.
pub const SDK_PATHS: [&str; 4] = ["/eid", "/eid/", "/resolve", "/resolve/"];

/// The routes that a server has besides the common ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Extras {
    None,
    Logins,
    Sandbox,
}

pub fn router(resolver: Arc<Resolver>, logins: Option<Logins>) -> Router {
    let Some(logins) = logins else {
        return with_common_routes(explorer::routes(), Extras::None, resolver);
    };
    let routes = explorer::routes().merge(logins::routes(&logins.into()));
    with_common_routes(routes, Extras::Logins, resolver)
}

/// `allowed_origins` are the web origins whose pages may control the sandbox.
pub fn sandbox_router(
    resolver: Arc<Resolver>,
    logins: Logins,
    sandbox: Arc<Sandbox>,
    allowed_origins: Vec<String>,
) -> Router {
    let logins = Arc::new(logins);
    let routes = explorer::sandbox_routes().merge(logins::routes(&logins));
    let routes = routes.merge(sandbox::routes(sandbox, logins, allowed_origins));
    with_common_routes(routes, Extras::Sandbox, resolver)
}

/// For a request that bypassed the CDN.
pub fn forbid(resolver: &Arc<Resolver>) -> Response {
    refuse(HttpContext::new(resolver), ErrorKind::Forbidden, "Use this resolver's public address.")
}

fn with_common_routes(
    router: Router<Arc<Resolver>>,
    extras: Extras,
    resolver: Arc<Resolver>,
) -> Router {
    let cors = CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .vary([ACCESS_CONTROL_REQUEST_HEADERS])
        .expose_headers(EXPOSED_HEADERS)
        .max_age(Duration::from_secs(7200));
    let compression = CompressionLayer::new()
        .quality(CompressionLevel::Fastest)
        .compress_when(SizeAbove::new(COMPRESS_ABOVE_BYTES));
    let routes = SDK_PATHS
        .iter()
        .fold(router, |router, path| router.route(path, post(rpc::handle)))
        .route("/", post(rpc::handle))
        .route(w3c::ROUTE, get(w3c::handle))
        .route(&format!("{}{{*did}}", w3c::ROUTE), get(w3c::handle))
        .route(Evidence::Token.route(), verifying(Evidence::Token))
        .route(Evidence::Presentation.route(), verifying(Evidence::Presentation))
        .route(Evidence::Credential.route(), verifying(Evidence::Credential))
        .route("/v1/verdicts/recheck", post(verify::recheck::handle))
        .route("/v1/transactions", get(activity::recent))
        .route("/v1/transactions/{txid}", get(activity::transaction))
        .route("/v1/blocks/{block}", get(activity::block))
        .route("/v1/changes", get(feed::handle))
        .route("/v1/credentials", get(declared::handle))
        .route("/health", get(health::health))
        .route("/ready", get(health::ready))
        .route("/openapi.json", get(describe_routes))
        .fallback(async move |context, uri| {
            refuse(context, ErrorKind::NotFound, why_no_route(&uri, extras))
        })
        .method_not_allowed_fallback(async |context| {
            refuse(
                context,
                ErrorKind::MethodNotAllowed,
                "This route does not take that HTTP method.",
            )
        })
        .layer(tower::ServiceBuilder::new().layer(cors).layer(compression))
        .with_state(resolver.clone());
    entrance::around(routes, resolver.billing.clone())
}

async fn describe_routes(context: HttpContext) -> Response {
    // Counted with the explorer, since each metric name is billed.
    context.reply("explorer", StatusCode::OK, Ok(include_str!("openapi.json").into()))
}

fn verifying(evidence: Evidence) -> MethodRouter<Arc<Resolver>> {
    post(move |context, request| verify::handle(evidence, context, request))
}

fn why_no_route(uri: &Uri, extras: Extras) -> &'static str {
    match Vec::from_iter(uri.path().split('/').skip(1).take(2))[..] {
        ["sandbox", _] | ["idtx" | "reset"] if extras < Extras::Sandbox => {
            "There is no such route. Only `serve --sandbox` has the sandbox's routes."
        }
        ["v1", "logins"] if extras < Extras::Logins => {
            "There is no such route. The login routes need `serve --logins`, or `Logins=true`."
        }
        _ if uri.path().ends_with('/') => "There is no such route. Leave out the slash at its end.",
        _ => "There is no such route. `GET /openapi.json` lists them.",
    }
}

fn refuse(context: HttpContext, kind: ErrorKind, message: &str) -> Response {
    context.respond("other", Err(ApiError::new(kind, message)))
}

/// Exact, since every route builds its whole body before it answers.
pub fn body_bytes(response: &Response) -> usize {
    response.body().size_hint().lower() as usize
}

fn json_response(status: StatusCode, body: String) -> Response {
    (status, [(CONTENT_TYPE, "application/json")], body).into_response()
}
