//! Sends JSON-RPC calls to a node, which may be behind a gateway.
//!
//! A gateway can limit the rate of requests, limit the size of a batch, or refuse a method. The
//! client then waits, sends smaller batches, or does without the method, respectively.

mod batch_limit;
mod call;
mod connections;
mod exchange;
mod http;
mod rate_limit;
mod redirect;
mod reply;

use std::collections::HashMap;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

pub(super) use call::{Answer, Call, Expect, required};
pub(super) use http::Delivery;
pub(super) use reply::present;

use super::{NodeError, NodeUrl};
use batch_limit::BatchLimit;
use connections::Connections;
use rate_limit::RateLimit;

/// A node's URL, and what has been learned of its limits. All callers in a process share it.
#[derive(Debug)]
pub(super) struct Endpoint {
    pub url: NodeUrl,
    connections: Connections,
    /// Where a permanent redirect led.
    moved_to: Mutex<Option<NodeUrl>>,
    rate_limit: Mutex<RateLimit>,
    batch_limit: Mutex<BatchLimit>,
    /// For each method, about how many bytes its latest answers had.
    answer_bytes: Mutex<HashMap<&'static str, usize>>,
    /// Optional methods that were refused or failed, each with the error and when to try again.
    unavailable: Mutex<HashMap<&'static str, (NodeError, Instant)>>,
}

impl Endpoint {
    pub fn new(url: NodeUrl) -> Self {
        Self {
            url,
            connections: Connections::default(),
            moved_to: Mutex::default(),
            rate_limit: Mutex::default(),
            batch_limit: Mutex::default(),
            answer_bytes: Mutex::default(),
            unavailable: Mutex::default(),
        }
    }

    /// Takes a larger size at once, and a smaller one by halves.
    fn note_answer_bytes(&self, method: &'static str, bytes: usize) {
        let mut sizes = self.answer_bytes.lock();
        let known = sizes.entry(method).or_default();
        *known = bytes.max(*known / 2);
    }

    pub fn pause_left(&self) -> Duration {
        let now = Instant::now();
        self.rate_limit.lock().pause_ends(now).map_or(Duration::ZERO, |end| end - now)
    }
}
