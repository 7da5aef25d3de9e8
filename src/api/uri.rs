//! Reads the parts of a request's URI, decoded.

use std::borrow::Cow;

use axum::http::Uri;
use percent_encoding::percent_decode_str;

use super::error::{ApiError, Detail, UNKNOWN_MEMBER};
use super::fields::MAX_DETAILS;
use super::parameters::Parameters;
use crate::did::excerpt;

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
    query(uri).find(|(found, _)| found == name).map(|(_, value)| value)
}

/// Whether the query has `name`, bare or with any value but a way of saying no.
pub(super) fn is_switched_on(uri: &Uri, name: &str) -> bool {
    query_parameter(uri, name)
        .is_some_and(|value| !matches!(&*value.to_ascii_lowercase(), "false" | "0" | "no" | "off"))
}

/// Fails if the query has a name that `parameters` objects to.
pub(super) fn refuse_unsupported(uri: &Uri, parameters: &Parameters) -> Result<(), ApiError> {
    let refusals = query(uri).filter_map(|(name, value)| {
        let objection = parameters.objection(&name, &value)?;
        Some(Detail::new(UNKNOWN_MEMBER, &excerpt(&name), objection))
    });
    let details = Vec::from_iter(refusals.take(MAX_DETAILS));
    if details.is_empty() { Ok(()) } else { Err(ApiError::invalid(details)) }
}

fn query(uri: &Uri) -> url::form_urlencoded::Parse<'_> {
    url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes())
}

fn segment_from_end(uri: &Uri, position: usize) -> Cow<'_, str> {
    percent_decode_str(uri.path().rsplit('/').nth(position).unwrap_or_default()).decode_utf8_lossy()
}
