//! Reads a request's body as JSON, within limits.

use std::io::Read;
use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::extract::Request;
use axum::http::header::EXPECT;
use bytes::Bytes;
use http_body_util::BodyExt;
use serde_json::value::RawValue;
use tokio::time::timeout;

use super::error::{ApiError, Detail, ErrorKind};
use super::fields::{Object, Problems, asks_for_nothing};
use super::ration;
use crate::util::json::tokens;
use crate::util::text::{NOT_TEXT, decoded};

pub const MAX_BODY_BYTES: usize = 1024 * 1024;
const MAX_NESTING: usize = 64;
const BODY_TIMEOUT: Duration = Duration::from_secs(15);
const DISCARD_TIMEOUT: Duration = Duration::from_millis(500);
const GZIPPED: &str = "it is compressed with gzip; send it without a Content-Encoding";

pub(super) async fn read(request: Request) -> Result<Bytes, ApiError> {
    read_at_most(MAX_BODY_BYTES, request).await
}

/// For a route that takes nothing in its body.
pub(super) fn require_nothing(body: &[u8]) -> Result<(), ApiError> {
    if body.trim_ascii().is_empty() || str::from_utf8(body.trim_ascii()).is_ok_and(asks_for_nothing)
    {
        return Ok(());
    }
    read_object(body, |body| {
        body.allow_only(&[]);
        Some(())
    })
}

pub(super) async fn read_at_most(limit: usize, request: Request) -> Result<Bytes, ApiError> {
    let expects_continue = request.headers().contains_key(EXPECT);
    let mut body = request.into_body();
    if body.size_hint().lower() <= limit as u64 {
        let Ok(Ok(bytes)) = timeout(BODY_TIMEOUT, read_past(limit, &mut body)).await else {
            let message = "The body did not arrive whole and in time.";
            return Err(ApiError::new(ErrorKind::InvalidRequest, message));
        };
        if bytes.len() <= limit {
            ration::allow(ration::BODY_BYTES, bytes.len())?;
            return as_utf8(&bytes, limit);
        }
    }
    if !expects_continue {
        discard(body).await;
    }
    Err(too_large(limit))
}

/// Copies each piece, since even one of a single byte would keep a whole buffer alive.
async fn read_past(limit: usize, body: &mut Body) -> Result<Vec<u8>, axum::Error> {
    let mut bytes = Vec::new();
    while bytes.len() <= limit
        && let Some(frame) = body.frame().await
    {
        bytes.extend_from_slice(&frame?.into_data().unwrap_or_default());
    }
    Ok(bytes)
}

fn too_large(limit: usize) -> ApiError {
    ApiError::new(ErrorKind::Limit, format!("the body exceeds the limit of {limit} bytes"))
}

/// PowerShell writes UTF-16, which can grow as it is decoded.
fn as_utf8(body: &[u8], limit: usize) -> Result<Bytes, ApiError> {
    let mut text = Vec::with_capacity(body.len());
    decoded(body).read_to_end(&mut text).map_err(ApiError::internal)?;
    if text.len() > limit { Err(too_large(limit)) } else { Ok(text.into()) }
}

/// A client that is still sending would see a broken connection instead of our answer.
async fn discard(mut body: Body) {
    let drain = async { while let Some(Ok(_)) = body.frame().await {} };
    timeout(DISCARD_TIMEOUT, drain).await.ok();
}

/// Reads a body that is one JSON object. The error lists every problem that `read` noted.
pub(super) fn read_object<T>(
    body: &[u8],
    read: impl FnOnce(&Object<'_>) -> Option<T>,
) -> Result<T, ApiError> {
    let json = parse(body, |error| {
        let message = format!("is not JSON: {error}");
        ApiError::invalid(vec![Detail::new("MALFORMED_JSON", "body", message)])
    })?;
    let problems = Problems::default();
    problems.finish(problems.root("", json.get()).object().and_then(|object| read(&object)))
}

/// `not_json` makes the error for a syntax error, which differs by route.
pub(super) fn parse(
    body: &[u8],
    not_json: impl FnOnce(serde_json::Error) -> ApiError,
) -> Result<&RawValue, ApiError> {
    if nests_too_deeply(body) {
        let message = format!("the body is nested beyond the limit of {MAX_NESTING} levels");
        return Err(ApiError::new(ErrorKind::Limit, message));
    }
    serde_json::from_slice(body).map_err(|error| {
        not_json(match body {
            [0x1f, 0x8b, ..] => serde::de::Error::custom(GZIPPED),
            _ if body.contains(&0) => serde::de::Error::custom(NOT_TEXT),
            _ => error,
        })
    })
}

fn nests_too_deeply(json: &[u8]) -> bool {
    let mut depth = 0_usize;
    tokens(&String::from_utf8_lossy(json)).any(|token| {
        depth = (depth + usize::from(matches!(token, "{" | "[")))
            .saturating_sub(matches!(token, "}" | "]").into());
        depth > MAX_NESTING
    })
}
