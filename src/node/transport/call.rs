//! JSON-RPC calls, and repeating those that fail.

use std::fmt::Write;

use serde::de::DeserializeOwned;
use tokio::task::spawn_blocking;
use tokio::time::Instant;

use super::exchange::Exchange;
use super::reply;
use crate::node::{Node, NodeError, Result};
use crate::util::backoff::Backoff;

#[derive(Debug)]
pub struct Call {
    pub method: &'static str,
    params: String,
    pub(super) expect: Expect,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Expect {
    /// `null` is a failure.
    Value,
    ValueOrNull,
    /// The caller can do without this method, so its failure holds up no other call.
    OptionalMethod,
}

/// The node's answer to one call. `None` is `null`.
pub type Answer<T> = Result<Option<T>>;

impl Call {
    pub fn new(method: &'static str, params: impl ToString, expect: Expect) -> Self {
        Self { method, params: params.to_string(), expect }
    }
}

/// The body of a request for the calls at these positions, which serve as their ids. A lone call
/// is sent bare, for nodes that take no batches.
pub(super) fn request_body(calls: &[Call], ids: &[usize]) -> String {
    let is_batch = ids.len() > 1;
    let mut body = String::from(if is_batch { "[" } else { "" });
    for &id in ids {
        let Call { method, params, .. } = &calls[id];
        _ = write!(body, r#"{{"jsonrpc":"2.0","id":{id},"method":"{method}","params":{params}}},"#);
    }
    body.pop();
    body.extend(is_batch.then_some(']'));
    body
}

impl Node {
    /// How many calls fit in one request, as far as is known.
    pub fn batch_size(&self) -> usize {
        self.endpoint.batch_limit.lock().size()
    }

    /// Fewer than [`Node::batch_size`] if the answers would fill over half of their limit.
    pub(in crate::node) fn batch_size_for(&self, method: &str) -> usize {
        let bytes = self.endpoint.answer_bytes.lock().get(method).copied().unwrap_or(0);
        (self.policy.max_answer_bytes / 2 / bytes.max(1)).clamp(1, self.batch_size())
    }

    /// Answers as many calls of one method as fit in a request, and at least the first.
    pub(in crate::node) async fn call_leading<T: DeserializeOwned>(
        &self,
        mut calls: &[Call],
    ) -> Result<Vec<Answer<T>>> {
        while let Some(Call { method, .. }) = calls.first() {
            calls = &calls[..calls.len().min(self.batch_size_for(method))];
            match self.call_all(calls).await {
                Err(NodeError::TooLarge(limit)) if calls.len() > 1 => {
                    self.endpoint.note_answer_bytes(method, 4 * limit / calls.len());
                    calls = &calls[..calls.len() / 2];
                }
                outcome => return outcome,
            }
        }
        Ok(Vec::new())
    }

    /// For an answer of up to `max_bytes`, of which only what `T` keeps is ever in memory.
    pub(in crate::node) async fn call_through_file<T: DeserializeOwned + Send + 'static>(
        &self,
        call: &Call,
        max_bytes: usize,
    ) -> Answer<T> {
        let file =
            self.post_to_file(request_body(std::slice::from_ref(call), &[0]), max_bytes).await?;
        let result = spawn_blocking(|| reply::result_in(file)).await.ok().flatten();
        result.map(Some).ok_or_else(|| NodeError::failed("its large answer is unreadable"))
    }

    pub(in crate::node) async fn call<T: DeserializeOwned>(&self, call: Call) -> Answer<T> {
        self.call_all(&[call]).await?.pop().unwrap_or(Ok(None))
    }

    /// Returns an answer for each call, in order, using as few requests as the node allows.
    pub(in crate::node) async fn call_all<T: DeserializeOwned>(
        &self,
        calls: &[Call],
    ) -> Result<Vec<Answer<T>>> {
        let mut answers: Vec<Option<Answer<T>>> = calls.iter().map(|_| None).collect();
        let (mut backoff, mut progressed_at) =
            (Backoff::new(self.policy.retry_for), Instant::now());
        let mut settled_before = 0;
        loop {
            let outcome = Exchange::new(self, calls, &mut answers).run().await;
            let settled = calls.iter().zip(&answers).filter(|(call, it)| is_settled(call, it));
            let settled = settled.count();
            if settled > settled_before {
                (backoff, progressed_at) = (Backoff::new(self.policy.retry_for), Instant::now());
            }
            settled_before = settled;
            let may_repeat = settled < calls.len()
                && outcome.as_ref().err().is_none_or(|error| error.is_retryable())
                && progressed_at.elapsed() < self.policy.retry_for;
            if !may_repeat || !backoff.wait().await {
                return outcome.map(|()| answers.into_iter().flatten().collect());
            }
            for (call, answer) in calls.iter().zip(&mut answers) {
                if !is_settled(call, answer) {
                    *answer = None;
                }
            }
        }
    }
}

pub(in crate::node) fn required<T>(answer: Answer<T>) -> Result<T> {
    answer?.ok_or_else(|| NodeError::failed("it gave null"))
}

fn is_settled<T>(call: &Call, answer: &Option<Answer<T>>) -> bool {
    match answer {
        Some(Ok(_)) => true,
        Some(Err(error)) => call.expect == Expect::OptionalMethod || !error.is_retryable(),
        None => false,
    }
}
