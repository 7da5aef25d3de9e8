//! Sanitizes API Gateway's events before `lambda_http` builds a URL from them. `lambda_http` would
//! end the path at a `#` or `?` that an HTTP API has decoded, and it panics on a host, a scheme or
//! a query that is not valid in a URL.

use axum::http::HeaderMap;
use axum::http::header::HOST;
use lambda_http::request::{LambdaRequest, RequestContext};
use lambda_http::{Request, RequestExt};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use crate::login::PublicUrl;

/// `%` is not encoded, since REST APIs and function URLs deliver a path that is still encoded.
const UNSAFE: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'%').remove(b'/').remove(b'.').remove(b'&').remove(b'=');
/// A URL may have 65,534 bytes, and encoding can triple a part. API Gateway allows 10,240 in all.
const MAX_PART_BYTES: usize = 10_240;

pub(super) fn read(json: &str) -> Result<LambdaRequest, &'static str> {
    serde_json::from_str(json).map(sanitize).map_err(|_| {
        let event: Value = serde_json::from_str(json).unwrap_or_default();
        match event.pointer("/requestContext/elb") {
            Some(_) => "the event is from a load balancer (ALB); use API Gateway or a function URL",
            None => "the event is from neither API Gateway nor a function URL",
        }
    })
}

fn sanitize(mut event: LambdaRequest) -> LambdaRequest {
    match &mut event {
        LambdaRequest::ApiGatewayV2(event) => {
            remove_host(&mut event.headers, &mut event.request_context.domain_name);
            let path = event.raw_path.as_deref().unwrap_or("/");
            let prefix = event.request_context.stage.take().map(|stage| format!("/{stage}/"));
            let without_stage = prefix.and_then(|prefix| path.strip_prefix(&prefix));
            event.raw_path = Some(encode_path(without_stage.unwrap_or(path)));
            event.raw_query_string = event.raw_query_string.as_deref().map(encode);
        }
        LambdaRequest::ApiGatewayV1(event) => {
            remove_host(&mut event.headers, &mut event.request_context.domain_name);
            event.request_context.stage = None;
            event.path = event.path.as_deref().map(encode_path);
        }
        _ => {}
    }
    event
}

/// `lambda_http` form-encodes a REST event's query, with `+` for a space. Our routes read `+`
/// literally, as in a time's offset, so spaces must be `%20`.
pub(super) fn escape_spaces(request: &mut Request) {
    if let Some(RequestContext::ApiGatewayV1(_)) = request.request_context_ref()
        && let Some(query) = request.uri().query()
        && let Ok(uri) = format!("{}?{}", request.uri().path(), query.replace('+', "%20")).parse()
    {
        *request.uri_mut() = uri;
    }
}

/// The stack's URL comes as a stage variable. It cannot be in the function's environment, because
/// CloudFormation creates the function first.
pub(super) fn add_public_url(request: &mut Request) {
    let variable = request.stage_variables_ref().and_then(|variables| variables.first("PublicUrl"));
    if let Some(url) = variable.and_then(|text| text.parse::<PublicUrl>().ok()) {
        request.extensions_mut().insert(url);
    }
}

fn remove_host(headers: &mut HeaderMap, domain_name: &mut Option<String>) {
    headers.remove(HOST);
    *domain_name = None;
}

fn encode_path(path: &str) -> String {
    format!("/{}", encode(path.trim_start_matches('/')))
}

fn encode(text: &str) -> String {
    utf8_percent_encode(&text[..text.floor_char_boundary(MAX_PART_BYTES)], UNSAFE).to_string()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn uri_of(path: &str, query: &str, stage: &str) -> String {
        let mut event: Value =
            serde_json::from_str(include_str!("../../events/health.json")).unwrap();
        (event["rawPath"], event["rawQueryString"]) = (json!(path), json!(query));
        (event["requestContext"]["stage"], event["headers"]["host"]) =
            (json!(stage), json!("no host"));
        sanitized_uri(&event)
    }

    fn sanitized_uri(event: &Value) -> String {
        let mut request = Request::from(read(&event.to_string()).unwrap());
        escape_spaces(&mut request);
        request.uri().to_string()
    }

    #[test]
    fn a_space_and_a_plus_stay_apart_in_either_kind_of_event() {
        let rest = json!({
            "httpMethod": "GET",
            "path": "/a+b",
            "multiValueQueryStringParameters": {"c d": ["e f+g"]},
            "requestContext": {"httpMethod": "GET"},
        });
        assert_eq!(sanitized_uri(&rest), "/a%2Bb?c%20d=e%20f%2Bg");
        assert_eq!(uri_of("/", "c=e%20f+g", "$default"), "/?c=e%20f%2Bg");
    }

    #[test]
    fn what_would_end_or_break_a_url_is_encoded() {
        assert_eq!(
            uri_of("/a:b#c?d", r#"e={"f"}&g=%2B"#, "$default"),
            "/a%3Ab%23c%3Fd?e=%7B%22f%22%7D&g=%2B"
        );
    }

    #[test]
    fn a_named_stage_is_taken_off() {
        assert_eq!(uri_of("/prod/health", "", "prod"), "/health");
        assert_eq!(uri_of("/health", "", "he"), "/health");
    }
}
