//! The outcomes of a request's calls, summed up for its one log line.

use std::time::Duration;

use super::error::{ApiError, Blame, ErrorKind};
use crate::resolver::Unavailable;
use crate::util::logging::{REQUESTS, clip};

/// Keeps the local server's line under 1 KB.
const LOGGED_CAUSE_BYTES: usize = 700;

/// An extension of every response.
#[derive(Debug, Clone, Default)]
pub struct Calls {
    pub trace_id: String,
    /// One of a fixed few, never a caller's text. `batch` stands for several.
    pub method: &'static str,
    pub count: u32,
    /// The caller's fault.
    pub refusals: u32,
    pub unavailable: u32,
    /// For the command line, which adds what to do about it.
    pub why_unavailable: Option<Unavailable>,
    /// Calls whose answer depends on a transaction that cannot be decoded.
    pub undecodable: u32,
    /// Our fault.
    pub errors: u32,
    /// Whether one of `errors` is of a kind that no caller can provoke.
    pub may_be_defect: bool,
    /// Whether the daily budget was spent.
    pub is_rationed: bool,
    pub slowest: Duration,
    /// Without duplicates, as is `refusal_causes`.
    error_causes: Vec<String>,
    refusal_causes: Vec<String>,
}

impl Calls {
    pub fn add(&mut self, method: &'static str, error: Option<&ApiError>, took: Duration) {
        self.method = if self.count == 0 || self.method == method { method } else { "batch" };
        self.count += 1;
        self.slowest = self.slowest.max(took);
        let Some(error) = error else { return };
        self.why_unavailable = self.why_unavailable.or(error.why_unavailable);
        let blame = error.cause.as_deref().map(|(blame, _)| *blame);
        self.may_be_defect |= blame == Some(Blame::Resolver);
        match error.kind {
            ErrorKind::Internal if blame == Some(Blame::Chain) => self.undecodable += 1,
            ErrorKind::Internal => self.errors += 1,
            ErrorKind::Unavailable => self.unavailable += 1,
            _ => self.refusals += 1,
        }
        match error.cause.as_deref() {
            Some((_, cause)) => push_if_new(&mut self.error_causes, cause.to_string()),
            None if error.is_logged_in_full => {
                push_if_new(&mut self.refusal_causes, error.explanation());
            }
            None => push_if_new(&mut self.refusal_causes, error.kind.name().into()),
        }
    }

    /// Why calls failed. Our faults come first, since the caller was told the rest.
    pub fn cause(&self) -> Option<String> {
        let causes = [&self.error_causes[..], &self.refusal_causes].concat();
        (!causes.is_empty()).then(|| causes.join("; "))
    }

    pub(super) fn log(&self) {
        let Self { trace_id, method, count: calls, errors, .. } = self;
        match self.cause().map(|cause| clip(&cause, LOGGED_CAUSE_BYTES)) {
            Some(cause) if !self.error_causes.is_empty() => {
                tracing::error!(target: REQUESTS, trace_id, method, calls, errors, %cause, "failed");
            }
            Some(cause) => {
                tracing::info!(target: REQUESTS, trace_id, method, calls, %cause, "refused");
            }
            None => tracing::debug!(target: REQUESTS, trace_id, method, calls, "answered"),
        }
    }
}

fn push_if_new<T: PartialEq>(list: &mut Vec<T>, value: T) {
    if !list.contains(&value) {
        list.push(value);
    }
}
