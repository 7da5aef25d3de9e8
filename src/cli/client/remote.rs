//! The server of `--url`. Its URL may hold a key, so no error prints it.

use std::time::Duration;

use anyhow::{Result, anyhow};
use axum::http::{Request, StatusCode};
use url::Url;

use super::Reply;
use crate::api::SDK_PATHS;
use crate::cli::UsageError;
use crate::util::causes::causes;
use crate::util::http_client::client_for;

/// A little longer than API Gateway waits.
const TIMEOUT: Duration = Duration::from_secs(35);

pub(super) struct Server {
    url: Url,
    client: reqwest::Client,
}

impl Server {
    pub fn new(text: &str) -> Result<Self> {
        let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or_else(|| {
            UsageError(
                "--url: give an http:// or https:// URL, such as http://127.0.0.1:8080".into(),
            )
        })?;
        Ok(Self { client: client_for(&url)?, url })
    }

    pub async fn send(&self, request: Request<String>) -> Result<Reply> {
        let base = self.url.path().trim_end_matches('/');
        let reply = self.send_under(base, request.clone()).await?;
        // The URL that an SDK is given ends in a route of its own.
        match SDK_PATHS.iter().find_map(|path| base.strip_suffix(path)) {
            Some(root) if reply.status() == StatusCode::NOT_FOUND => {
                self.send_under(root, request).await
            }
            _ => Ok(reply),
        }
    }

    /// A gateway may serve the resolver under a path, and take a key in the query.
    async fn send_under(&self, base: &str, request: Request<String>) -> Result<Reply> {
        let (parts, body) = request.into_parts();
        let mut url = self.url.clone();
        url.set_path(&[base, parts.uri.path()].concat());
        let queries = Vec::from_iter(self.url.query().into_iter().chain(parts.uri.query()));
        url.set_query(Some(queries.join("&").as_str()).filter(|query| !query.is_empty()));
        let request = self.client.request(parts.method, url).headers(parts.headers).body(body);
        let response = request.timeout(TIMEOUT).send().await.map_err(unreachable)?;
        let (status, headers) = (response.status(), response.headers().clone());
        let mut reply = Reply::new(response.bytes().await.map_err(unreachable)?);
        (*reply.status_mut(), *reply.headers_mut()) = (status, headers);
        Ok(reply)
    }
}

fn unreachable(error: reqwest::Error) -> anyhow::Error {
    let cause = causes(&error.without_url()).last().unwrap_or_default();
    anyhow!("cannot reach the server ({cause}); check --url, and that the resolver is running")
}

/// For a reply that is neither an answer nor one of a resolver's errors.
pub(super) fn not_a_resolver(reply: &Reply) -> anyhow::Error {
    let status = reply.status();
    let advice = match status.as_u16() {
        300..400 => "give --url the address that it redirects to",
        429 | 500.. => "try again later",
        _ => "check --url, which takes a resolver's address; a node's goes in --node",
    };
    anyhow!("the server's reply (HTTP {status}) is not a resolver's answer; {advice}")
}
