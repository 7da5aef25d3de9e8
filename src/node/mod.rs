//! A client for EID nodes. A node's URL may hold a key, so nothing here prints it.

mod blocks;
mod chain;
mod error;
mod forward;
mod identities;
mod policy;
mod status;
mod survey;
mod transport;
mod url;

use std::sync::Arc;

use parking_lot::Mutex;

pub use chain::{Block, BlockFault, DidLog, Receipt, verify_header, verify_receipts};
pub use error::NodeError;
pub use forward::{Forwardable, Inclusion, Relayed};
pub use identities::{HistoryScope, MAX_LISTED_CREDENTIALS};
pub use policy::CallPolicy;
pub use status::{NodeStatus, WithStatus};
pub use survey::Nodes;
pub use url::{NodeUrl, NodeUrls};

use transport::Endpoint;

type Result<T, E = NodeError> = std::result::Result<T, E>;

/// A handle to one node. Clones are cheap, and share what is learned about the node.
#[derive(Debug, Clone)]
pub struct Node {
    endpoint: Arc<Endpoint>,
    /// The node's position in the configured list, from 1. Logs identify the node by this number.
    number: usize,
    policy: CallPolicy,
    cache: Arc<Mutex<status::NodeCache>>,
}

impl Node {
    fn new(endpoint: Arc<Endpoint>, number: usize, policy: CallPolicy) -> Self {
        Self { endpoint, number, policy, cache: Arc::default() }
    }

    pub fn number(&self) -> usize {
        self.number
    }

    fn failure(&self, cause: &str) -> NodeError {
        NodeError::Failed(self.endpoint.url.quote(cause))
    }
}
