//! Reads the parts of a request's URI, decoded.

use std::borrow::Cow;

use axum::http::Uri;
use percent_encoding::percent_decode_str;

/// The `{x}` of a path that ends in `/{x}`.
pub(super) fn last_segment(uri: &Uri) -> Cow<'_, str> {
    segment_from_end(uri, 0)
}

/// The `{x}` of a path that ends in `/{x}/action`.
pub(super) fn segment_before_action(uri: &Uri) -> String {
    segment_from_end(uri, 1).into()
}

/// The first value that the query gives to `name`.
pub(super) fn query_parameter<'a>(uri: &'a Uri, name: &str) -> Option<Cow<'a, str>> {
    let mut parameters = url::form_urlencoded::parse(uri.query()?.as_bytes());
    parameters.find(|(found, _)| found == name).map(|(_, value)| value)
}

fn segment_from_end(uri: &Uri, position: usize) -> Cow<'_, str> {
    percent_decode_str(uri.path().rsplit('/').nth(position).unwrap_or_default()).decode_utf8_lossy()
}
