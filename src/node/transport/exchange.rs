//! Sends a list of calls to a node, in as many requests as the node's limits require.

use std::time::Duration;

use serde::de::DeserializeOwned;
use tokio::time::Instant;

use super::batch_limit::BatchLimit;
use super::call::request_body;
use super::reply::{self, RequestFailure};
use super::{Answer, Call, Delivery, Endpoint, Expect};
use crate::node::{Node, NodeError, Result};

/// A batch that is throttled this many times in a row, despite the pauses, may be too large.
const THROTTLES_BEFORE_SHRINKING: u32 = 3;
/// How long an optional method is left out after it was refused, and after it failed.
const SKIP_AFTER_REFUSAL: Duration = Duration::from_secs(600);
const SKIP_AFTER_FAILURE: Duration = Duration::from_secs(5);

pub(super) struct Exchange<'a, T> {
    node: &'a Node,
    endpoint: &'a Endpoint,
    calls: &'a [Call],
    /// `None` for each call that is still to be sent.
    answers: &'a mut [Option<Answer<T>>],
    /// The latest time until which to wait for a rate limit.
    deadline: Instant,
    bytes_left: usize,
    throttles_in_a_row: u32,
    /// Set once a batch has been split: the size that later batches must stay under.
    refused_size: Option<usize>,
    /// The batch limit to restore if one call, and not the size, caused the refusals.
    limit_at_start: BatchLimit,
}

impl<'a, T: DeserializeOwned> Exchange<'a, T> {
    pub fn new(node: &'a Node, calls: &'a [Call], answers: &'a mut [Option<Answer<T>>]) -> Self {
        Self {
            node,
            endpoint: &node.endpoint,
            calls,
            answers,
            deadline: Instant::now() + node.policy.rate_limit_wait,
            bytes_left: node.policy.max_answer_bytes,
            throttles_in_a_row: 0,
            refused_size: None,
            limit_at_start: *node.endpoint.batch_limit.lock(),
        }
    }

    /// Fills in each call's answer, which may be the node's error. Fails if the exchange must stop.
    pub async fn run(mut self) -> Result<()> {
        self.skip_unavailable_methods();
        let mut first_open = 0;
        loop {
            first_open += self.answers[first_open..].iter().take_while(|it| it.is_some()).count();
            if first_open == self.calls.len() {
                return Ok(());
            }
            let sent_at = self.node.wait_for_rate_limit(self.deadline).await?;
            let ceiling = self.refused_size.map_or(usize::MAX, |refused| refused - 1);
            let open = (first_open..self.calls.len()).filter(|id| self.answers[*id].is_none());
            let ids = Vec::from_iter(open.take(self.node.batch_size().min(ceiling)));
            let failure = self.request(&ids).await;
            let answered = ids.iter().filter(|id| self.answers[**id].is_some()).count();
            if answered > 0 {
                self.note_progress(&ids, answered, sent_at);
            }
            if let Some(failure) = failure {
                self.recover(failure, &ids, answered, sent_at)?;
            }
        }
    }

    /// Sends one request and stores its answers. Returns the reason if any call is unanswered.
    async fn request(&mut self, ids: &[usize]) -> Option<RequestFailure> {
        let body = request_body(self.calls, ids);
        let timeout = self.node.policy.timeout;
        let response =
            match self.node.post(body, Delivery::Repeatable, timeout, self.bytes_left).await {
                Ok(response) => response,
                Err(error) => return Some(RequestFailure::Unreachable(error)),
            };
        self.bytes_left -= response.body.len();
        let (answers, failure) = reply::read(&response, self.calls, ids, &self.endpoint.url);
        if failure.is_none() {
            let bytes = response.body.len() / ids.len();
            self.endpoint.note_answer_bytes(self.calls[ids[0]].method, bytes);
        }
        for (id, answer) in answers {
            self.answers[id] = Some(answer);
        }
        failure
    }

    fn note_progress(&mut self, ids: &[usize], answered: usize, sent_at: Instant) {
        let now = Instant::now();
        self.endpoint.rate_limit.lock().note_accepted(sent_at, now);
        self.endpoint.batch_limit.lock().note_accepted(answered);
        self.throttles_in_a_row = 0;
        if self.node.policy.is_background {
            self.deadline = now + self.node.policy.rate_limit_wait;
        }
        for &id in ids.iter().filter(|id| self.calls[**id].expect == Expect::OptionalMethod) {
            if let Some(Ok(_)) = self.answers[id] {
                self.endpoint.unavailable.lock().remove(self.calls[id].method);
            }
        }
    }

    /// Prepares the next request, or gives the error that ends the exchange.
    fn recover(
        &mut self,
        failure: RequestFailure,
        ids: &[usize],
        answered: usize,
        sent_at: Instant,
    ) -> Result<()> {
        use RequestFailure::*;
        let (size, limit) = (ids.len(), *self.endpoint.batch_limit.lock());
        match failure {
            RateLimit { retry_after } => {
                self.note_throttled(retry_after, sent_at);
                // Some gateways count each call of a batch, so that a large one never passes.
                if self.is_throttled_for_long() && !limit.has_accepted(size) {
                    self.split(size);
                }
            }
            // A node that answers part of a batch has shown its cap.
            _ if answered > 0 => self.endpoint.batch_limit.lock().note_refused(answered + 1),
            AmbiguousLimit { retry_after } if limit.has_accepted(size) => {
                self.note_throttled(retry_after, sent_at);
                if self.is_throttled_for_long() && size > 1 {
                    self.split(size);
                }
            }
            AmbiguousLimit { .. } => self.split(size),
            Refusal(_) if size > 1 => self.split(size),
            Failure(_) if size > 1 && self.is_doubtful_batch(ids) => self.split(size),
            Refusal(error) | Failure(error) if size == 1 => {
                return self.fail_call(ids[0], error);
            }
            Refusal(error) | Failure(error) | Unreachable(error) => {
                // Size may cause a timeout or a proxy failure. If it did not, batches grow back.
                let may_be_size = self.node.policy.is_background || !limit.has_accepted(size);
                if size > 1 && may_be_size && matches!(error, NodeError::Failed(_)) {
                    self.split(size);
                }
                return Err(error);
            }
        }
        Ok(())
    }

    fn note_throttled(&mut self, retry_after: Option<Duration>, sent_at: Instant) {
        self.node.note_throttled(retry_after, sent_at);
        self.throttles_in_a_row += 1;
    }

    fn is_throttled_for_long(&self) -> bool {
        self.throttles_in_a_row >= THROTTLES_BEFORE_SHRINKING
    }

    fn split(&mut self, refused_size: usize) {
        self.endpoint.batch_limit.lock().note_refused(refused_size);
        self.refused_size = Some(refused_size);
    }

    /// Whether the batch had a doubtful size, or an optional method that has failed before.
    fn is_doubtful_batch(&self, ids: &[usize]) -> bool {
        let unavailable = self.endpoint.unavailable.lock();
        self.endpoint.batch_limit.lock().is_doubtful(ids.len())
            || ids.iter().any(|id| unavailable.contains_key(self.calls[*id].method))
    }

    /// Handles a call that failed when sent alone.
    fn fail_call(&mut self, id: usize, error: NodeError) -> Result<()> {
        let was_split = self.refused_size.take().is_some();
        if was_split {
            *self.endpoint.batch_limit.lock() = self.limit_at_start;
        }
        let call = &self.calls[id];
        if call.expect == Expect::OptionalMethod {
            let skip_for = if error.is_refusal() { SKIP_AFTER_REFUSAL } else { SKIP_AFTER_FAILURE };
            let entry = (error.clone(), Instant::now() + skip_for);
            self.endpoint.unavailable.lock().insert(call.method, entry);
        } else if was_split || !error.is_call_specific() {
            // The other calls are likely to fail too, and each would take several requests.
            return Err(error);
        }
        self.answers[id] = Some(Err(error));
        Ok(())
    }

    fn skip_unavailable_methods(&mut self) {
        let (unavailable, now) = (self.endpoint.unavailable.lock(), Instant::now());
        for (call, answer) in self.calls.iter().zip(self.answers.iter_mut()) {
            if call.expect == Expect::OptionalMethod
                && let Some((error, until)) = unavailable.get(call.method)
                && now < *until
            {
                *answer = Some(Err(error.clone()));
            }
        }
    }
}
