//! What public endpoints are reported to do in front of a node.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

/// A request on its way to the node.
pub struct Request<'a> {
    pub path: &'a str,
    pub calls: &'a [Value],
}

/// How a gateway turns a request down.
#[derive(Debug, Clone, Copy)]
pub enum Rejection {
    Status(u16),
    /// One error for the whole request, with this HTTP status.
    Error(u16, i64, &'static str),
    /// The same error for each call.
    Errors(i64, &'static str),
}

impl Request<'_> {
    pub fn has(&self, method: &str) -> bool {
        self.calls.iter().any(|call| call["method"] == method)
    }
}

impl Rejection {
    pub fn of(self, request: &Request) -> Response {
        let error = |id: &Value, code, message| json!({"jsonrpc": "2.0", "id": id, "error": {"code": code, "message": message}});
        let (status, body) = match self {
            Self::Status(status) => (status, String::new()),
            Self::Error(status, code, message) => {
                (status, error(&Value::Null, code, message).to_string())
            }
            Self::Errors(code, message) => {
                let errors = request.calls.iter().map(|call| error(&call["id"], code, message));
                (200, Value::from_iter(errors).to_string())
            }
        };
        (StatusCode::from_u16(status).unwrap(), body).into_response()
    }
}

/// The start of a reply that goes on for ever.
pub fn endless_reply() -> Response {
    let start = std::iter::once(Bytes::from(r#"[{"id":0,"result":""#));
    let chunks = start.chain(std::iter::repeat(Bytes::from(vec![b'0'; 1 << 16])));
    Body::from_stream(futures_util::stream::iter(chunks.map(Ok::<_, Infallible>))).into_response()
}

/// Lets `allowed` requests through in any second.
pub fn rate_limit(
    allowed: usize,
    rejection: Rejection,
) -> impl FnMut(&Request) -> Option<Response> {
    let mut passed = VecDeque::<Instant>::new();
    move |request| {
        passed.retain(|at| at.elapsed() < Duration::from_secs(1));
        if passed.len() == allowed {
            return Some(rejection.of(request));
        }
        passed.push_back(Instant::now());
        None
    }
}
