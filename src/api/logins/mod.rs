//! `POST /v1/logins`, `/v1/logins/{id}/reply` and `/v1/logins/{id}/verdict`

mod create;
mod judge;
mod kept;
mod login;
mod refusal;
pub(super) mod reply;
mod terms;
mod verdict;

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::header::CACHE_CONTROL;
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;
use axum::routing::{MethodRouter, post};

use super::context::HttpContext;
use super::error::ApiError;
use super::ration;
use super::uri::{self, segment_before_action};
use crate::login::Logins;
use crate::resolver::Resolver;

/// These routes share one metric, since each metric name is billed.
const METRIC: &str = "logins";

/// A status and its JSON, or a failure.
pub(super) type Outcome = Result<(StatusCode, String), ApiError>;

pub(super) fn routes(logins: &Arc<Logins>) -> Router<Arc<Resolver>> {
    let route = |action: Action| -> MethodRouter<Arc<Resolver>> {
        let logins = logins.clone();
        post(async move |context, request| handle(action, &logins, context, request).await)
    };
    Router::new()
        .route("/v1/logins", route(Action::Create))
        .route("/v1/logins/{id}/reply", route(Action::Reply))
        .route("/v1/logins/{id}/verdict", route(Action::Verdict))
}

#[derive(Clone, Copy)]
enum Action {
    Create,
    Reply,
    Verdict,
}

async fn handle(
    action: Action,
    logins: &Logins,
    mut context: HttpContext,
    request: Request,
) -> Response {
    context.answer_ration = ration::LOGIN_BYTES;
    let id = segment_before_action(request.uri());
    let work = async {
        // A wallet posts only once, and nothing that it adds could drop a check.
        if !matches!(action, Action::Reply) {
            uri::allow_only(request.uri(), &[])?;
        }
        match action {
            Action::Create => create::handle(logins, request).await,
            Action::Reply => reply::handle(logins, &context.resolver, &id, request).await,
            Action::Verdict => verdict::handle(logins, &context.resolver, &id, request).await,
        }
    };
    let outcome = context.within_deadline(work).await;
    let status = outcome.as_ref().map_or(StatusCode::OK, |(status, _)| *status);
    let is_kept = matches!((action, status), (Action::Reply, StatusCode::ACCEPTED));
    if is_kept {
        context.count_unavailable();
    }
    let mut response = context.reply(METRIC, status, outcome.map(|(_, json)| json));
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}
