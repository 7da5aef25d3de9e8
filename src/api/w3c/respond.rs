//! The responses of the HTTP binding.

use std::fmt::Write;

use alloy_primitives::hex;
use aws_lc_rs::digest::{SHA256, digest};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, ETAG, IF_NONE_MATCH, LOCATION, VARY};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::accept::{Form, Representation};
use super::problem::Problem;
use super::{Found, Resource, header_list};

pub(super) fn found(found: Found, wanted: Representation, request: &HeaderMap) -> Response {
    let content = match found.content {
        None => return without_content(StatusCode::GONE, wanted, json!({}), found.metadata),
        Some(Resource::Urls(urls)) => {
            let mut response = respond(StatusCode::SEE_OTHER, wanted, urls.join("\r\n") + "\r\n");
            let location = urls.first().and_then(|url| HeaderValue::from_str(url).ok());
            response.headers_mut().extend(location.map(|location| (LOCATION, location)));
            return response;
        }
        Some(Resource::Json(content)) => content,
    };
    let process = json!({"contentType": "application/did"});
    let body = to_ascii(&wrap(wanted.form, content, process, found.metadata));
    // Weak, because the body may be compressed on its way out.
    let hash = digest(&SHA256, [wanted.media_type, &body].concat().as_bytes());
    let tag = format!("\"{}\"", hex::encode(&hash.as_ref()[..16]));
    let is_known = header_list(request, IF_NONE_MATCH)
        .split(',')
        .map(str::trim)
        .any(|candidate| candidate == "*" || candidate.trim_start_matches("W/") == tag);
    let response = if is_known {
        respond(StatusCode::NOT_MODIFIED, wanted, String::new())
    } else {
        respond(StatusCode::OK, wanted, body)
    };
    ([(ETAG, format!("W/{tag}"))], response).into_response()
}

pub(super) fn problem(problem: &Problem, wanted: Representation, trace_id: &str) -> Response {
    let details = problem.to_json(trace_id);
    let process = if wanted.is_older_profile() {
        json!({"error": problem.older_name(), "message": problem.error.message, "problemDetails": details})
    } else {
        json!({"error": details})
    };
    without_content(problem.status, wanted, process, json!({}))
}

/// A bare document cannot carry metadata, so a resolution result is sent in its place.
fn without_content(
    status: StatusCode,
    wanted: Representation,
    process: Value,
    metadata: Value,
) -> Response {
    let has_metadata = matches!(wanted.form, Form::Resolution | Form::Dereferencing);
    let wanted = if has_metadata { wanted } else { Representation::RESOLUTION };
    respond(status, wanted, to_ascii(&wrap(wanted.form, Value::Null, process, metadata)))
}

fn wrap(form: Form, content: Value, process: Value, metadata: Value) -> Value {
    match form {
        Form::Bare | Form::Redirect => content,
        Form::Resolution => json!({
            "didDocument": content,
            "didResolutionMetadata": process,
            "didDocumentMetadata": metadata,
        }),
        // The specification's examples say `content`, and its test suite `contentStream`.
        Form::Dereferencing => json!({
            "content": content,
            "contentStream": content,
            "dereferencingMetadata": process,
            "contentMetadata": metadata,
        }),
    }
}

fn respond(status: StatusCode, wanted: Representation, body: String) -> Response {
    let headers =
        [(CONTENT_TYPE, wanted.media_type), (CACHE_CONTROL, "no-cache"), (VARY, "accept")];
    (status, headers, body).into_response()
}

/// Some clients read a body with no charset as ISO-8859-1, and others refuse a charset.
fn to_ascii(value: &Value) -> String {
    let text = value.to_string();
    if text.is_ascii() {
        return text;
    }
    let mut ascii = String::with_capacity(text.len());
    for unit in text.encode_utf16() {
        match u8::try_from(unit).ok().filter(u8::is_ascii) {
            Some(byte) => ascii.push(byte.into()),
            None => _ = write!(ascii, "\\u{unit:04x}"),
        }
    }
    ascii
}
