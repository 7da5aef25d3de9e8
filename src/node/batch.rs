//! JSON-RPC calls in batches. Answers are matched by id, and whatever is missing is asked again.

use std::borrow::Cow;
use std::time::Duration;

use reqwest::StatusCode;
use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::time::Instant;

use super::{Node, NodeError, Result};
use crate::backoff::Backoff;
use crate::causes::causes;
use crate::did::excerpt;

const METHOD_NOT_FOUND: i64 = -32601;
const INVALID_PARAMS: i64 = -32602;
const THROTTLED: [i64; 2] = [-32005, 429];

/// What a `null` result means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Null {
    Accept,
    Retry,
}

#[derive(Deserialize)]
#[serde(bound = "T: DeserializeOwned")]
struct Reply<T> {
    #[serde(default)]
    id: Value,
    #[serde(default, deserialize_with = "present")]
    result: Option<Option<T>>,
    error: Option<Refusal>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct Refusal {
    code: i64,
    message: String,
}

impl Node {
    pub(super) async fn call<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: Value,
        null: Null,
    ) -> Result<T> {
        let mut answers = self.call_all(method, vec![params.to_string()], null).await?;
        answers.pop().ok_or_else(|| self.failure("it gave no answer"))
    }

    pub(super) async fn call_all<T: DeserializeOwned>(
        &self,
        method: &'static str,
        params: Vec<String>,
        null: Null,
    ) -> Result<Vec<T>> {
        let mut answers: Vec<Option<T>> = params.iter().map(|_| None).collect();
        let mut backoff = Backoff::new(self.0.manner.patience);
        let mut first_open = 0;
        loop {
            first_open +=
                answers[first_open..].iter().take_while(|answer| answer.is_some()).count();
            let open = (first_open..answers.len()).filter(|id| answers[*id].is_none());
            let ids: Vec<_> = open.take(self.0.pace.lock().batch()).collect();
            if ids.is_empty() {
                return Ok(answers.into_iter().flatten().collect());
            }
            let (replied, trouble) =
                match self.post(request(method, &params, &ids), self.0.manner.timeout).await {
                    Ok(body) => self.read_replies(method, &body, null, &mut answers),
                    Err(error) => (0, error),
                };
            self.0.pace.lock().note_answers(ids.len(), replied);
            if ids.iter().any(|id| answers[*id].is_some()) {
                backoff = Backoff::new(self.0.manner.patience);
            } else if trouble.would_recur() || !backoff.wait().await {
                return Err(trouble);
            }
        }
    }

    /// Returns how many calls got a result, null or not, and why any other got none.
    fn read_replies<T: DeserializeOwned>(
        &self,
        method: &'static str,
        body: &[u8],
        null: Null,
        answers: &mut [Option<T>],
    ) -> (usize, NodeError) {
        // One pass over the whole body is far quicker than a check of each string in it.
        let body = str::from_utf8(body).map_or_else(|_| String::from_utf8_lossy(body), Cow::from);
        let replies: serde_json::Result<Vec<Reply<T>>> = if body.trim_start().starts_with('[') {
            serde_json::from_str(&body)
        } else {
            serde_json::from_str(&body).map(|reply| vec![reply])
        };
        let replies = match replies {
            Ok(replies) => replies,
            Err(error) => {
                return (
                    0,
                    self.failure(&format!("its answer to {method} is unreadable: {error}")),
                );
            }
        };
        let (mut replied, mut refusal) = (0, None);
        for reply in replies {
            let slot = reply.id.as_u64().and_then(|id| answers.get_mut(usize::try_from(id).ok()?));
            if reply.error.is_some() {
                refusal = reply.error;
            } else if let (Some(slot @ None), Some(result)) = (slot, reply.result) {
                replied += 1;
                let accepted_null =
                    || T::deserialize(Value::Null).ok().filter(|_| null == Null::Accept);
                *slot = result.or_else(accepted_null);
            }
        }
        let trouble = match refusal {
            Some(Refusal { code: METHOD_NOT_FOUND, .. }) => NodeError::NoSuchMethod(method),
            Some(Refusal { code: INVALID_PARAMS, message }) => {
                NodeError::InvalidParams(excerpt(&self.0.url.redact(&message)))
            }
            Some(Refusal { code, message }) => {
                if THROTTLED.contains(&code) {
                    self.0.pace.lock().note_throttling(None, Instant::now());
                }
                self.failure(&format!("{method} gave error {code}: {message}"))
            }
            None => self.failure(&format!("{method} gave null or no answer")),
        };
        (replied, trouble)
    }

    pub(super) async fn post(&self, body: String, timeout: Duration) -> Result<Vec<u8>> {
        let take_turn = || self.0.pace.lock().take_turn(Instant::now());
        let called = Instant::now();
        while let Err(later) = take_turn() {
            if self.0.manner.patience.is_zero() && later > called + self.0.manner.timeout {
                return Err(self.failure("it has asked us to slow down"));
            }
            tokio::time::sleep_until(later).await;
        }
        let request =
            self.client()?.post(self.0.url.0.clone()).header(CONTENT_TYPE, "application/json");
        let response = request
            .timeout(timeout)
            .body(body)
            .send()
            .await
            .map_err(|error| self.unreachable(error))?;
        if response.status() == StatusCode::TOO_MANY_REQUESTS {
            let retry_after = response.headers().get(RETRY_AFTER);
            let seconds = retry_after.and_then(|value| value.to_str().ok()?.parse().ok());
            self.0.pace.lock().note_throttling(seconds.map(Duration::from_secs), Instant::now());
        }
        if let status @ (401 | 403) = response.status().as_u16() {
            return Err(NodeError::Denied(status));
        }
        if !response.status().is_success() {
            return Err(self.failure(&format!("HTTP {}", response.status())));
        }
        self.body_of(response).await
    }

    async fn body_of(&self, mut response: reqwest::Response) -> Result<Vec<u8>> {
        let (mut body, limit) = (Vec::new(), self.0.manner.max_answer_bytes);
        while let Some(chunk) = response.chunk().await.map_err(|error| self.unreachable(error))? {
            if body.len() + chunk.len() > limit {
                return Err(NodeError::TooLarge(limit));
            }
            body.extend_from_slice(&chunk);
        }
        Ok(body)
    }

    fn client(&self) -> Result<reqwest::Client> {
        let build = || {
            // After a redirect, a Referer header would hand the URL to another host.
            let mut client = reqwest::Client::builder().referer(false);
            if self.0.url.is_loopback() {
                client = client.no_proxy();
            }
            client.build().map_err(|error| self.unreachable(error))
        };
        self.0.client.get_or_init(build).clone()
    }

    fn unreachable(&self, error: reqwest::Error) -> NodeError {
        self.failure(&causes(&error.without_url()).last().unwrap_or_default())
    }

    pub(super) fn failure(&self, cause: &str) -> NodeError {
        NodeError::Failed(excerpt(&self.0.url.redact(cause)))
    }
}

impl NodeError {
    fn would_recur(&self) -> bool {
        matches!(self, Self::NoSuchMethod(_) | Self::InvalidParams(_) | Self::TooLarge(_))
    }
}

/// A lone call is sent bare, for nodes that take no batches.
fn request(method: &str, params: &[String], ids: &[usize]) -> String {
    let call = |id: &usize| {
        format!(r#"{{"jsonrpc":"2.0","id":{id},"method":"{method}","params":{}}}"#, params[*id])
    };
    match ids {
        [only] => call(only),
        _ => format!("[{}]", ids.iter().map(call).collect::<Vec<_>>().join(",")),
    }
}

/// With `#[serde(default)]`, tells a member that is `null` from one that is absent.
pub(super) fn present<'de, D: serde::Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}
