//! The pool of connections to a node. A connection can die unseen while a Lambda is frozen.

use std::time::Duration;

use parking_lot::Mutex;

use crate::node::NodeUrl;
use crate::util::http_client::client_for;
use crate::util::moment::Moment;

#[derive(Debug, Default)]
pub(super) struct Connections(Mutex<Option<(reqwest::Client, Moment)>>);

impl Connections {
    /// A client whose connections were last used less than `longest_idle` ago, if there is one.
    pub fn reuse(&self, longest_idle: Duration) -> Option<reqwest::Client> {
        let (mut pool, now) = (self.0.lock(), Moment::now());
        let (client, used_at) = pool.as_mut().filter(|(_, at)| now.since(*at) < longest_idle)?;
        *used_at = now;
        Some(client.clone())
    }

    /// A client with no connection yet, in place of the last. None is built before it is needed,
    /// since loading root certificates would slow a Lambda's start.
    pub fn renew(&self, url: &NodeUrl) -> reqwest::Result<reqwest::Client> {
        let client = client_for(&url.0)?;
        *self.0.lock() = Some((client.clone(), Moment::now()));
        Ok(client)
    }
}
