//! What every request has: a trace id, a deadline, and a record of its calls.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::FromRequestParts;
use axum::http::header::{CACHE_CONTROL, ETAG, RETRY_AFTER, X_CONTENT_TYPE_OPTIONS};
use axum::http::request::Parts;
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use tokio::time::Instant;

use super::calls::Calls;
use super::error::{ApiError, Blame};
use super::{body_bytes, json_response, ration};
use crate::resolver::{AnswerSource, RequestContext, Resolver};
use crate::store::Meter;

const TRACE_HEADER: HeaderName = HeaderName::from_static("x-trace-id");
const SOURCE_HEADER: HeaderName = HeaderName::from_static("x-answer-source");
const AGE_HEADER: HeaderName = HeaderName::from_static("x-answer-age");
pub const STALE_HEADER: HeaderName = HeaderName::from_static("x-answer-stale");
/// The headers that CORS lets scripts of other origins read.
pub(super) const EXPOSED_HEADERS: [HeaderName; 6] =
    [TRACE_HEADER, ETAG, RETRY_AFTER, SOURCE_HEADER, AGE_HEADER, STALE_HEADER];
/// API Gateway gives up after 30 s, with an error that is not ours.
const DEADLINE: Duration = Duration::from_secs(25);
const NO_DEADLINE: Duration = Duration::from_secs(u32::MAX as u64);

pub(super) struct HttpContext {
    pub resolver: RequestContext,
    pub trace_id: String,
    /// The size that a successful answer may have once the daily budget is spent.
    pub answer_ration: usize,
    deadline: Instant,
    call_began: Instant,
    calls: Calls,
}

impl FromRequestParts<Arc<Resolver>> for HttpContext {
    type Rejection = Infallible;

    async fn from_request_parts(
        _: &mut Parts,
        resolver: &Arc<Resolver>,
    ) -> Result<Self, Infallible> {
        Ok(Self::new(resolver))
    }
}

impl HttpContext {
    pub fn new(resolver: &Arc<Resolver>) -> Self {
        let (now, resolver) = (Instant::now(), RequestContext::new(resolver.clone()));
        Self {
            deadline: now + if resolver.has_gateway_limits() { DEADLINE } else { NO_DEADLINE },
            resolver,
            trace_id: format!("{:032x}", fastrand::u128(..)),
            answer_ration: ration::ANSWER_BYTES,
            call_began: now,
            calls: Calls::default(),
        }
    }

    pub async fn within_deadline<T, E: Into<ApiError>>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, ApiError> {
        let late = || ApiError::blaming(Blame::Load, "the request passed its deadline");
        if Instant::now() >= self.deadline {
            return Err(late());
        }
        tokio::time::timeout_at(self.deadline, work).await.map_err(|_| late())?.map_err(Into::into)
    }

    /// Notes a call's outcome for the request's log line.
    pub fn record(&mut self, method: &'static str, error: Option<&ApiError>) {
        let now = Instant::now();
        self.calls.add(method, error, now - self.call_began);
        self.call_began = now;
    }

    /// For a call that found no source to answer from, and is no failure to its caller.
    pub fn count_unavailable(&mut self) {
        self.calls.unavailable += 1;
    }

    /// Records and answers a request outside JSON-RPC, with `status` and the JSON if it succeeded.
    pub fn reply(
        self,
        method: &'static str,
        status: StatusCode,
        outcome: Result<String, ApiError>,
    ) -> Response {
        self.respond(method, outcome.map(|json| json_response(status, json)))
    }

    /// As [`Self::respond`], for a `GET` whose answer any write may change.
    pub fn respond_uncached(
        self,
        method: &'static str,
        outcome: Result<Response, ApiError>,
    ) -> Response {
        ([(CACHE_CONTROL, "no-cache")], self.respond(method, outcome)).into_response()
    }

    /// As [`Self::reply`], for any kind of response.
    pub fn respond(
        mut self,
        method: &'static str,
        outcome: Result<Response, ApiError>,
    ) -> Response {
        let (mut response, mut error, ration) = match outcome {
            Ok(response) => (response, None, self.answer_ration),
            Err(error) => (self.failure(&error), Some(error), ration::ANSWER_BYTES),
        };
        if let Err(refusal) = ration::allow(ration, body_bytes(&response)) {
            (response, error) = (self.failure(&refusal), Some(refusal));
        }
        self.record(method, error.as_ref());
        self.finish(response)
    }

    /// The response to a request outside JSON-RPC that failed.
    pub fn failure(&self, error: &ApiError) -> Response {
        let body = serde_json::json!({"error": error.envelope(&self.trace_id)});
        json_response(error.kind.status(), body.to_string())
    }

    pub fn finish(mut self, mut response: Response) -> Response {
        let rationed_for = Meter::rationed_for();
        self.calls.is_rationed = rationed_for.is_some();
        let wait = rationed_for.filter(|_| response.status() == StatusCode::TOO_MANY_REQUESTS);
        let headers = response.headers_mut();
        headers.extend(wait.map(|seconds| (RETRY_AFTER, seconds.into())));
        headers.extend(HeaderValue::from_str(&self.trace_id).map(|id| (TRACE_HEADER, id)));
        headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        if let Some(AnswerSource { is_from_node, is_stale, age }) = self.resolver.answer_source() {
            let source = if is_from_node { "node" } else { "store" };
            headers.insert(SOURCE_HEADER, HeaderValue::from_static(source));
            headers.extend(age.map(|seconds| (AGE_HEADER, seconds.into())));
            headers.extend(is_stale.then(|| (STALE_HEADER, HeaderValue::from_static("true"))));
        }
        self.calls.trace_id = self.trace_id;
        self.calls.log();
        response.extensions_mut().insert(self.calls);
        response
    }
}
