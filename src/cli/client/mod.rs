//! The client through which commands ask their questions. It speaks the public HTTP API, to a
//! server or to a resolver inside this process, so that every source gives the same output.

mod answers;
mod local;
mod remote;
mod routes;

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, anyhow};
use axum::http::{Request, Response, StatusCode};
use bytes::Bytes;
use serde::de::DeserializeOwned;

pub(super) use answers::{CredentialRecord, ResolveResult, ServedTransaction, Verdict};
pub(super) use routes::usage_error;

use super::arguments::{Source, SourceOrNode, StorageOptions};
use super::progress::print_stderr;
use super::report::escaped;
use crate::api::{Calls, STALE_HEADER};
use crate::store::Store;
use crate::util::clock::Clock;
use answers::{Envelope, Failure};
use local::LocalResolver;
use remote::Server;

/// How many requests a command has under way at once.
pub(super) const CONCURRENT_REQUESTS: usize = 8;

pub(super) struct Client {
    transport: Transport,
    has_warned_of_staleness: AtomicBool,
}

enum Transport {
    Local(LocalResolver),
    Remote(Server),
}

type Reply = Response<Bytes>;

impl Client {
    pub async fn open(storage: &StorageOptions, clock: Clock, source: &Source) -> Result<Self> {
        Ok(Self::of(match &source.url {
            Some(url) => Transport::Remote(Server::new(url)?),
            None => Transport::Local(LocalResolver::open(storage, clock, source).await?),
        }))
    }

    pub async fn open_or_ask_node(
        storage: &StorageOptions,
        clock: Clock,
        source: &SourceOrNode,
    ) -> Result<Self> {
        if source.node.is_empty() {
            return Self::open(storage, clock, &source.other).await;
        }
        Ok(Self::of(Transport::Local(LocalResolver::with_nodes(storage, clock, source).await?)))
    }

    fn of(transport: Transport) -> Self {
        Self { transport, has_warned_of_staleness: AtomicBool::new(false) }
    }

    /// `None` for a server's.
    pub fn store(&self) -> Option<&Store> {
        match &self.transport {
            Transport::Local(local) => Some(&local.store),
            Transport::Remote(_) => None,
        }
    }

    async fn get(&self, path: &str) -> Result<Reply> {
        self.send(Request::get(path).body(String::new())?).await
    }

    async fn post(&self, path: &str, json: String) -> Result<Reply> {
        self.send(Request::post(path).header("content-type", "application/json").body(json)?).await
    }

    async fn send(&self, request: Request<String>) -> Result<Reply> {
        let reply = match &self.transport {
            Transport::Local(local) => local.send(request).await?,
            Transport::Remote(server) => server.send(request).await?,
        };
        if reply.headers().contains_key(STALE_HEADER)
            && !self.has_warned_of_staleness.swap(true, Ordering::Relaxed)
        {
            print_stderr("warning: the store is behind the chain; `sync` brings it up to date");
        }
        Ok(reply)
    }

    /// The body of a successful reply.
    fn read<T: DeserializeOwned>(&self, reply: &Reply) -> Result<T> {
        if !reply.status().is_success() {
            return Err(self.failure(reply));
        }
        serde_json::from_slice(reply.body()).map_err(|_| remote::not_a_resolver(reply))
    }

    fn failure(&self, reply: &Reply) -> anyhow::Error {
        match serde_json::from_slice(reply.body()) {
            Ok(Failure { error }) if reply.status() != StatusCode::NOT_FOUND => {
                self.explain(&error, reply)
            }
            _ => remote::not_a_resolver(reply),
        }
    }

    fn explain(&self, error: &Envelope, reply: &Reply) -> anyhow::Error {
        let message = escaped(&error.message);
        // A reply from this process carries the causes that its body leaves out.
        let calls = reply.extensions().get::<Calls>();
        match (error.code, &self.transport) {
            (400, _) if !error.details.is_empty() => usage_error(&error.details),
            (500, Transport::Local(_)) => anyhow!(calls.and_then(Calls::cause).unwrap_or(message)),
            (503, Transport::Local(local)) => {
                let why = calls.and_then(|calls| calls.why_unavailable);
                anyhow!(why.map_or(message, |why| local.explain(why)))
            }
            (500.., Transport::Remote(_)) => {
                let trace_id = escaped(&error.trace_id);
                anyhow!("the server gave no answer: {message} (trace id {trace_id})")
            }
            _ => anyhow!(message),
        }
    }
}
