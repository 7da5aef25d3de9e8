//! Reads the parts of a request's URI, decoded.

use std::borrow::Cow;
use std::fmt::Display;

use axum::http::Uri;
use percent_encoding::percent_decode_str;

use super::error::{ApiError, CONFLICT, Detail, INVALID_VALUE, UNKNOWN_MEMBER};
use super::fields::not_one_of;
use crate::did::excerpt;

/// Each call of a batch repeats them.
const MAX_DETAILS: usize = 10;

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

/// Reads a query's values, gathering every problem on the way.
pub(super) struct Query<'a> {
    uri: &'a Uri,
    pub problems: Vec<Detail>,
}

impl<'a> Query<'a> {
    /// Any other name than these is a problem.
    pub fn new(uri: &'a Uri, names: &[&str]) -> Self {
        Self { uri, problems: allow_only(uri, names).err().map_or(Vec::new(), |it| it.details) }
    }

    /// An empty value counts as absent, since that is how a form or a script leaves one out.
    pub fn text(&self, name: &str) -> Option<Cow<'a, str>> {
        query_parameter(self.uri, name).filter(|value| !value.is_empty())
    }

    pub fn read<T, E: Display>(
        &mut self,
        name: &str,
        read: impl Fn(&str) -> Result<T, E>,
    ) -> Option<T> {
        self.note(name, read(&self.text(name)?))
    }

    pub fn note<T>(&mut self, name: &str, outcome: Result<T, impl Display>) -> Option<T> {
        outcome.map_err(|error| self.problems.push(Detail::new(INVALID_VALUE, name, error))).ok()
    }

    /// 0 if it is absent.
    pub fn limit(&mut self) -> u64 {
        let read = |text: &str| text.parse().map_err(|_| "must be a whole number, 0 or more");
        self.read("limit", read).unwrap_or(0)
    }

    /// `parsed` is `None` only if a problem was noted.
    pub fn finish<T>(self, parsed: Option<T>) -> Result<T, ApiError> {
        parsed.filter(|_| self.problems.is_empty()).ok_or_else(|| ApiError::invalid(self.problems))
    }
}

/// Whether the query has `name`, bare or with a way of saying yes.
pub(super) fn is_switched_on(uri: &Uri, name: &str) -> Result<bool, ApiError> {
    match query_parameter(uri, name).map(|value| value.to_ascii_lowercase()).as_deref() {
        Some("" | "true" | "1" | "yes" | "on") => Ok(true),
        None | Some("false" | "0" | "no" | "off") => Ok(false),
        Some(_) => {
            Err(ApiError::invalid(vec![Detail::new(INVALID_VALUE, name, "must be true or false")]))
        }
    }
}

/// Fails if the query has any other name, or one of these twice.
pub(super) fn allow_only(uri: &Uri, names: &[&str]) -> Result<(), ApiError> {
    let mut seen = Vec::new();
    let problems = query(uri).filter_map(|(name, _)| {
        let (code, message) = if !names.contains(&&*name) {
            (UNKNOWN_MEMBER, format!("in the URL {}", not_one_of(names)))
        } else if seen.contains(&name) {
            (CONFLICT, "is given twice".into())
        } else {
            seen.push(name);
            return None;
        };
        Some(Detail::new(code, &excerpt(&name), message))
    });
    let details = Vec::from_iter(problems.take(MAX_DETAILS));
    if details.is_empty() { Ok(()) } else { Err(ApiError::invalid(details)) }
}

fn query(uri: &Uri) -> url::form_urlencoded::Parse<'_> {
    url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes())
}

fn segment_from_end(uri: &Uri, position: usize) -> Cow<'_, str> {
    percent_decode_str(uri.path().rsplit('/').nth(position).unwrap_or_default()).decode_utf8_lossy()
}
