//! Makes one HTTP request to a node, after waiting for the rate limit.

use std::fs::File;
use std::io::{Seek, Write};
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use reqwest::StatusCode;
use reqwest::header::{CONTENT_TYPE, DATE, HeaderMap, LOCATION, RETRY_AFTER};
use tokio::time::{Instant, sleep_until};
use url::Url;

use super::redirect;
use crate::node::{Node, NodeError, NodeUrl, Result};
use crate::util::causes::causes;

const MAX_REDIRECTS: usize = 5;

/// A gateway can drop an idle connection without a word, and a request on it would then time out.
const LONGEST_IDLE: Duration = Duration::from_secs(30);
const LONGEST_IDLE_WITHOUT_REPEAT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    /// The request is repeated on a new connection if an old one breaks before any response.
    Repeatable,
    AtMostOnce,
}

pub struct Response {
    pub status: StatusCode,
    pub retry_after: Option<Duration>,
    pub body: Vec<u8>,
}

impl Response {
    pub fn is_rate_limit(&self) -> bool {
        self.status == StatusCode::TOO_MANY_REQUESTS
            || (!self.status.is_success() && self.retry_after.is_some())
    }
}

impl Node {
    /// Sends `body`, and resends it after HTTP 429, which means that the node did not get it.
    pub(in crate::node) async fn deliver(
        &self,
        body: &str,
        delivery: Delivery,
        timeout: Duration,
    ) -> Result<Response> {
        let deadline = Instant::now() + self.policy.rate_limit_wait;
        loop {
            let sent_at = self.wait_for_rate_limit(deadline).await?;
            let response =
                self.post(body.into(), delivery, timeout, self.policy.max_answer_bytes).await?;
            if response.status != StatusCode::TOO_MANY_REQUESTS {
                self.endpoint.rate_limit.lock().note_accepted(sent_at, Instant::now());
                return Ok(response);
            }
            self.note_throttled(response.retry_after, sent_at);
        }
    }

    /// Returns the time at which the request may be sent. A pause past `deadline` is an error.
    pub(super) async fn wait_for_rate_limit(&self, deadline: Instant) -> Result<Instant> {
        let (rate_limit, mut has_slot) = (&self.endpoint.rate_limit, !self.policy.is_background);
        loop {
            let now = Instant::now();
            let pause_ends = rate_limit.lock().pause_ends(now);
            let resume_at = match pause_ends {
                Some(end) if end > deadline => {
                    let seconds = (end - now).as_secs_f64().ceil() as u64;
                    return Err(NodeError::RateLimited { seconds });
                }
                Some(end) => {
                    has_slot = !self.policy.is_background;
                    end
                }
                None if has_slot => break,
                None => {
                    has_slot = true;
                    rate_limit.lock().reserve_background_slot(now)
                }
            };
            // Even a sleep that is already over takes a tick of the timer.
            if resume_at > now {
                sleep_until(resume_at).await;
            }
        }
        let now = Instant::now();
        if self.policy.is_background {
            rate_limit.lock().note_background_request(now);
        }
        Ok(now)
    }

    pub(super) fn note_throttled(&self, retry_after: Option<Duration>, sent_at: Instant) {
        self.endpoint.rate_limit.lock().note_throttled(retry_after, sent_at, Instant::now());
    }

    pub(super) async fn post(
        &self,
        body: String,
        delivery: Delivery,
        timeout: Duration,
        max_bytes: usize,
    ) -> Result<Response> {
        let mut response = self.post_to_endpoint(body.into(), delivery, timeout).await?;
        let (status, mut body) = (response.status(), Vec::new());
        let retry_after = retry_after(response.headers(), SystemTime::now());
        self.receive(&mut response, max_bytes, &mut body).await?;
        Ok(Response { status, retry_after, body })
    }

    /// For an answer that is too large for memory. The file is read from its start.
    pub(super) async fn post_to_file(&self, body: String, max_bytes: usize) -> Result<File> {
        self.wait_for_rate_limit(Instant::now() + self.policy.rate_limit_wait).await?;
        let timeout = 4 * self.policy.timeout;
        let mut response =
            self.post_to_endpoint(body.into(), Delivery::Repeatable, timeout).await?;
        let mut file = tempfile::tempfile().map_err(cannot_keep)?;
        self.receive(&mut response, max_bytes, &mut file).await?;
        file.rewind().map(|()| file).map_err(cannot_keep)
    }

    async fn receive(
        &self,
        response: &mut reqwest::Response,
        max_bytes: usize,
        sink: &mut impl Write,
    ) -> Result<()> {
        let too_large = || NodeError::TooLarge(max_bytes.max(self.policy.max_answer_bytes));
        let mut room = max_bytes;
        while let Some(chunk) = response.chunk().await.map_err(|error| self.unreachable(error))? {
            room = room.checked_sub(chunk.len()).ok_or_else(too_large)?;
            sink.write_all(&chunk).map_err(cannot_keep)?;
        }
        Ok(())
    }

    async fn post_to_endpoint(
        &self,
        body: Bytes,
        delivery: Delivery,
        timeout: Duration,
    ) -> Result<reqwest::Response> {
        let outcome = self.post_through_redirects(body, delivery, timeout).await;
        if !outcome.as_ref().is_ok_and(|response| is_still_there(response.status())) {
            // The configured URL may lead somewhere else by now.
            *self.endpoint.moved_to.lock() = None;
        }
        outcome
    }

    /// Follows redirects by hand: reqwest would turn the POST into a GET, and go to any host.
    async fn post_through_redirects(
        &self,
        body: Bytes,
        delivery: Delivery,
        timeout: Duration,
    ) -> Result<reqwest::Response> {
        let mut url =
            self.endpoint.moved_to.lock().as_ref().unwrap_or(&self.endpoint.url).0.clone();
        let mut is_permanent = true;
        for _ in 0..=MAX_REDIRECTS {
            let response = self.send(&url, &body, delivery, timeout).await;
            let response = response.map_err(|error| self.unreachable(error))?;
            let status = response.status();
            if !status.is_redirection() {
                return Ok(response);
            }
            let location = response.headers().get(LOCATION).and_then(|it| it.to_str().ok());
            url = redirect::target(&self.endpoint.url, &url, location).map_err(NodeError::Moved)?;
            is_permanent &=
                matches!(status, StatusCode::MOVED_PERMANENTLY | StatusCode::PERMANENT_REDIRECT);
            if is_permanent {
                *self.endpoint.moved_to.lock() = Some(NodeUrl(url.clone()));
            }
        }
        Err(NodeError::failed(format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    async fn send(
        &self,
        url: &Url,
        body: &Bytes,
        delivery: Delivery,
        timeout: Duration,
    ) -> reqwest::Result<reqwest::Response> {
        let send = |client: reqwest::Client| {
            let request = client.post(url.clone()).header(CONTENT_TYPE, "application/json");
            request.timeout(timeout).body(body.clone()).send()
        };
        let (connections, may_repeat) =
            (&self.endpoint.connections, delivery == Delivery::Repeatable);
        let longest_idle = if may_repeat { LONGEST_IDLE } else { LONGEST_IDLE_WITHOUT_REPEAT };
        if let Some(client) = connections.reuse(longest_idle) {
            match send(client).await {
                Err(error) if may_repeat && !error.is_connect() && !error.is_timeout() => {}
                outcome => return outcome,
            }
        }
        send(connections.renew(&self.endpoint.url)?).await
    }

    fn unreachable(&self, error: reqwest::Error) -> NodeError {
        let finding = if error.is_timeout() { "it is too slow" } else { "the connection failed" };
        self.failure_quoting(finding, &causes(&error.without_url()).last().unwrap_or_default())
    }
}

fn cannot_keep(error: std::io::Error) -> NodeError {
    NodeError::failed(format!("its answer needs room in TMPDIR: {}", error.kind()))
}

fn is_still_there(status: StatusCode) -> bool {
    !status.is_server_error() && !matches!(status, StatusCode::NOT_FOUND | StatusCode::GONE)
}

/// A date is measured against the response's `Date` header, if any, since our clock may differ.
fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let text = |name| headers.get(name)?.to_str().ok().map(str::trim);
    let value = text(RETRY_AFTER)?;
    if let Ok(seconds) = value.parse() {
        return Duration::try_from_secs_f64(seconds).ok();
    }
    let now = text(DATE).and_then(|date| httpdate::parse_http_date(date).ok()).unwrap_or(now);
    Some(httpdate::parse_http_date(value).ok()?.duration_since(now).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_on_the_servers_clock() {
        const NOON: &str = "Tue, 22 Dec 2026 12:00:00 GMT";
        let ours = httpdate::parse_http_date(NOON).unwrap();
        for (value, date, millis) in [
            ("7", None, Some(7000)),
            ("0.5", None, Some(500)),
            ("Tue, 22 Dec 2026 12:00:09 GMT", None, Some(9000)),
            ("Tuesday, 22-Dec-26 12:00:09 GMT", None, Some(9000)),
            ("Tue, 22 Dec 2026 13:00:09 GMT", Some("Tue, 22 Dec 2026 13:00:06 GMT"), Some(3000)),
            ("Tue, 22 Dec 2026 11:00:00 GMT", None, Some(0)),
            ("-1", None, None),
            ("1e99", None, None),
            ("soon", None, None),
        ] {
            let mut headers = HeaderMap::from_iter([(RETRY_AFTER, value.parse().unwrap())]);
            headers.extend(date.map(|date: &str| (DATE, date.parse().unwrap())));
            assert_eq!(retry_after(&headers, ours), millis.map(Duration::from_millis), "{value}");
        }
    }
}
