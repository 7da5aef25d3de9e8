//! The routes that only a sandbox has.

mod chain;
mod identities;
mod new_identity;
mod origin;
mod reply;

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::middleware::{Next, from_fn};
use axum::response::Response;
use axum::routing::{MethodFilter, on, post};

use super::context::HttpContext;
use super::error::ApiError;
use super::uri;
use crate::login::{Logins, PublicUrl};
use crate::resolver::{RequestContext, Resolver};
use crate::sandbox::Sandbox;

struct Shared {
    sandbox: Arc<Sandbox>,
    logins: Arc<Logins>,
    allowed_origins: Vec<String>,
}

/// What a web page may do only if its origin is allowed.
#[derive(Clone, Copy)]
enum Action {
    Reset,
    AdvanceClock,
    ListIdentities,
    CreateIdentity,
    Issue,
    Reply,
    Revoke,
    Deactivate,
}

pub(super) fn routes(
    sandbox: Arc<Sandbox>,
    logins: Arc<Logins>,
    mut allowed_origins: Vec<String>,
) -> Router<Arc<Resolver>> {
    allowed_origins.extend(logins.public_url.iter().map(PublicUrl::origin));
    let shared = Arc::new(Shared { sandbox: sandbox.clone(), logins, allowed_origins });
    let guarded = |method, action| {
        let shared = shared.clone();
        on(method, async move |context, request| handle(action, &shared, context, request).await)
    };
    let publish = async move |context: HttpContext, request| {
        let outcome = chain::publish(&sandbox, request).await;
        context.reply("idtx", StatusCode::ACCEPTED, outcome.map_err(ApiError::logged_in_full))
    };
    Router::new()
        .route("/idtx", post(publish))
        .route("/reset", guarded(MethodFilter::POST, Action::Reset))
        .route("/sandbox/clock", guarded(MethodFilter::POST, Action::AdvanceClock))
        .route("/sandbox/identities", guarded(MethodFilter::GET, Action::ListIdentities))
        .route("/sandbox/identities", guarded(MethodFilter::POST, Action::CreateIdentity))
        .route("/sandbox/identities/{did}/credentials", guarded(MethodFilter::POST, Action::Issue))
        .route("/sandbox/identities/{did}/reply", guarded(MethodFilter::POST, Action::Reply))
        .route("/sandbox/identities/{did}/revoke", guarded(MethodFilter::POST, Action::Revoke))
        .route(
            "/sandbox/identities/{did}/deactivate",
            guarded(MethodFilter::POST, Action::Deactivate),
        )
        .route_layer(from_fn(unmetered))
}

/// These routes stand for the chain and the wallet, which a daily budget does not stop. A task of
/// its own has no meter.
async fn unmetered(request: Request, next: Next) -> Result<Response, StatusCode> {
    tokio::spawn(next.run(request)).await.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}

async fn handle(
    action: Action,
    shared: &Shared,
    context: HttpContext,
    request: Request,
) -> Response {
    let outcome = act(action, shared, &context.resolver, request).await;
    context.reply("sandbox", StatusCode::OK, outcome.map_err(ApiError::logged_in_full))
}

async fn act(
    action: Action,
    Shared { sandbox, logins, allowed_origins }: &Shared,
    resolver: &RequestContext,
    request: Request,
) -> Result<String, ApiError> {
    origin::require_allowed(request.method(), request.headers(), allowed_origins)?;
    let is_reset = matches!(action, Action::Reset);
    uri::allow_only(request.uri(), if is_reset { &chain::RESET_SCOPES } else { &[] })?;
    match action {
        Action::Reset => chain::reset(sandbox.clone(), request).await,
        Action::AdvanceClock => chain::advance_clock(sandbox, request).await,
        Action::ListIdentities => identities::list(sandbox).await,
        Action::CreateIdentity => identities::create(sandbox, request).await,
        Action::Issue => identities::issue(sandbox, request).await,
        Action::Reply => reply::handle(sandbox, logins, resolver, request).await,
        Action::Revoke => identities::revoke(sandbox, request).await,
        Action::Deactivate => identities::deactivate(sandbox, request).await,
    }
}
