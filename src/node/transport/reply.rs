//! Reads a response: which calls it answers, and why it does not answer the others.

use std::borrow::Cow;
use std::fs::File;
use std::io::BufReader;
use std::time::Duration;

use reqwest::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::http::Response;
use super::{Answer, Call, Expect};
use crate::node::{NodeError, NodeUrl};

// The codes of JSON-RPC and of EIP-1474.
const INVALID_REQUEST: i64 = -32600;
const METHOD_NOT_FOUND: i64 = -32601;
const INVALID_PARAMS: i64 = -32602;
const RESOURCE_NOT_FOUND: i64 = -32001;
const METHOD_NOT_SUPPORTED: i64 = -32004;
const LIMIT_EXCEEDED: i64 = -32005;
/// Some gateways repeat the HTTP status as the code.
const TOO_MANY_REQUESTS: i64 = 429;

const CHECK_THE_URL: &str = "check the path in its URL: the public endpoints end in /eid";

/// Why some calls of a request have no answer.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum RequestFailure {
    RateLimit {
        retry_after: Option<Duration>,
    },
    /// Error -32005, which gateways use for both rate limits and size limits.
    AmbiguousLimit {
        retry_after: Option<Duration>,
    },
    /// The request was understood and turned down, perhaps for its size or for one of its calls.
    Refusal(NodeError),
    /// The response is a server's error, or is not JSON-RPC.
    Failure(NodeError),
    /// No usable response came, or our key is refused. This ends the exchange.
    Unreachable(NodeError),
}

#[derive(Deserialize)]
#[serde(bound = "T: DeserializeOwned")]
struct Reply<T> {
    #[serde(default)]
    id: Value,
    #[serde(default, deserialize_with = "present")]
    result: Option<Option<T>>,
    error: Option<RpcError>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct RpcError {
    code: i64,
    message: String,
}

/// Returns the answers by id, and why any call is unanswered. `ids` must be sorted. An error counts
/// as an answer only if some call has a result, since a gateway may refuse a batch call by call.
pub(super) fn read<T: DeserializeOwned>(
    response: &Response,
    calls: &[Call],
    ids: &[usize],
    url: &NodeUrl,
) -> (Vec<(usize, Answer<T>)>, Option<RequestFailure>) {
    let method = calls[ids[0]].method;
    let (replies, unreadable) = match parse::<T>(&response.body) {
        Ok(replies) => (replies, None),
        Err(error) => (Vec::new(), Some(error)),
    };
    let (mut answers, mut errors) = (Vec::with_capacity(ids.len()), Vec::new());
    for Reply { id, result, error } in replies {
        let id = id.as_u64().and_then(|id| usize::try_from(id).ok());
        match (id.filter(|id| ids.binary_search(id).is_ok()), error, result) {
            (id, Some(error), _) => errors.push((id, error)),
            (Some(id), None, Some(None)) if calls[id].expect == Expect::Value => {
                let cause = format!("{} gave null", calls[id].method);
                answers.push((id, Err(NodeError::failed(cause))));
            }
            (Some(id), None, Some(result)) => answers.push((id, Ok(result))),
            _ => {}
        }
    }
    if !answers.is_empty() {
        errors.retain(|(id, error)| {
            let Some(id) = id.filter(|_| !error.is_about_a_limit()) else { return true };
            answers.push((id, Err(error.to_node_error(calls[id].method, url))));
            false
        });
    }
    answers.sort_by_key(|(id, _)| *id);
    answers.dedup_by_key(|(id, _)| *id);
    let failure = (answers.len() < ids.len()).then(|| {
        let error = errors.first().map(|(_, error)| error);
        classify_failure(response, error, unreadable, method, url)
    });
    (answers, failure)
}

/// The result of a lone call. `None` for any other reply.
pub(super) fn result_in<T: DeserializeOwned>(file: File) -> Option<T> {
    serde_json::from_reader::<_, Reply<T>>(BufReader::new(file)).ok()?.result?
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> serde_json::Result<Vec<Reply<T>>> {
    // Validating the whole body as UTF-8 once is far quicker than validating each string in it.
    let body = str::from_utf8(body).map_or_else(|_| String::from_utf8_lossy(body), Cow::from);
    if body.trim_start().starts_with('[') {
        serde_json::from_str(&body)
    } else {
        serde_json::from_str(&body).map(|reply| vec![reply])
    }
}

fn classify_failure(
    response: &Response,
    error: Option<&RpcError>,
    unreadable: Option<serde_json::Error>,
    method: &'static str,
    url: &NodeUrl,
) -> RequestFailure {
    use RequestFailure::*;
    let (status, retry_after) = (response.status, response.retry_after);
    let denied = NodeError::Denied { status: status.as_u16(), method };
    let failed = |finding: String| Failure(NodeError::failed(finding));
    match error {
        _ if status == StatusCode::UNAUTHORIZED => Unreachable(denied),
        Some(error) if error.is_about_size() => Refusal(error.to_node_error(method, url)),
        _ if response.is_rate_limit() => RateLimit { retry_after },
        Some(error) if error.is_about_rate() => RateLimit { retry_after },
        Some(error) if error.code == LIMIT_EXCEEDED => AmbiguousLimit { retry_after },
        _ if status == StatusCode::FORBIDDEN => Refusal(denied),
        _ if [StatusCode::NOT_FOUND, StatusCode::METHOD_NOT_ALLOWED].contains(&status)
            && error.is_none_or(|error| error.code >= 0) =>
        {
            let cause = format!("HTTP {status}; {CHECK_THE_URL}").into();
            Refusal(NodeError::Refused { method, cause })
        }
        None if status.is_success() && response.body.trim_ascii_start().starts_with(b"<") => {
            failed(format!("it answers with a web page; {CHECK_THE_URL}"))
        }
        Some(error) if status.is_client_error() && error.code != INVALID_PARAMS => {
            let cause = url.quote(format!("HTTP {status}"), &error.message);
            Refusal(NodeError::Refused { method, cause })
        }
        Some(error) => Refusal(error.to_node_error(method, url)),
        None if status.is_client_error() && status != StatusCode::REQUEST_TIMEOUT => {
            Refusal(NodeError::Refused { method, cause: format!("HTTP {status}").into() })
        }
        None if !status.is_success() => failed(format!("HTTP {status}")),
        None => match unreadable {
            Some(error) => {
                let finding = format!("its answer to {method} is unreadable");
                Failure(NodeError::Failed(url.quote(finding, &error.to_string())))
            }
            None => failed(format!("{method} got no answer")),
        },
    }
}

impl RpcError {
    fn is_about_a_limit(&self) -> bool {
        self.code == LIMIT_EXCEEDED || self.is_about_rate() || self.is_about_size()
    }

    fn is_about_rate(&self) -> bool {
        self.code == TOO_MANY_REQUESTS
            || self.mentions(&["rate limit", "rate exceeded", "too many requests"])
    }

    fn is_about_size(&self) -> bool {
        self.code != INVALID_PARAMS && self.mentions(&["batch"]) && !self.mentions(&["rate"])
    }

    /// Gateways share no code that tells the two limits apart, so their words are the only sign.
    fn mentions(&self, phrases: &[&str]) -> bool {
        let message = self.message.to_lowercase();
        phrases.iter().any(|phrase| message.contains(phrase))
    }

    fn to_node_error(&self, method: &'static str, url: &NodeUrl) -> NodeError {
        let Self { code, message } = self;
        match *code {
            METHOD_NOT_FOUND => NodeError::NoSuchMethod(method),
            INVALID_PARAMS => NodeError::InvalidParams(url.quote(format!("error {code}"), message)),
            INVALID_REQUEST | RESOURCE_NOT_FOUND | METHOD_NOT_SUPPORTED => {
                NodeError::Refused { method, cause: url.quote(format!("error {code}"), message) }
            }
            _ => NodeError::CallFailed(url.quote(format!("{method} gave error {code}"), message)),
        }
    }
}

/// With `#[serde(default)]`, tells a member that is `null` from one that is absent.
pub fn present<'de, D: serde::Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}
