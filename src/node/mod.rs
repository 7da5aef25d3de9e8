//! A client for EID nodes. A node's URL may hold a key, so nothing here prints it.

mod blocks;
mod chain;
mod error;
mod forward;
mod identities;
mod mask;
mod policy;
mod status;
mod survey;
mod transport;
mod url;

use std::sync::Arc;

use alloy_primitives::{hex, keccak256};
use parking_lot::Mutex;

pub use blocks::Receipts;
pub use chain::{
    Block, BlockFault, DidLog, Receipt, ReceiptsDigest, ReceiptsHasher, verify_header,
    verify_receipts,
};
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
    /// An old DID that the node must know, if its answers on other DIDs are to count.
    oldest_did: Option<Arc<str>>,
}

impl Node {
    fn new(endpoint: Arc<Endpoint>, number: usize, policy: CallPolicy) -> Self {
        Self { endpoint, number, policy, cache: Arc::default(), oldest_did: None }
    }

    pub fn knowing(self, oldest_did: Option<&str>) -> Self {
        Self { oldest_did: oldest_did.map(Arc::from), ..self }
    }

    pub fn number(&self) -> usize {
        self.number
    }

    /// Tells the node from others in whatever order they are listed. It is too short to give away
    /// a key in the URL.
    pub fn id(&self) -> String {
        hex::encode(&keccak256(self.endpoint.url.0.as_str())[..4])
    }

    fn failure_quoting(&self, finding: &str, message: &str) -> NodeError {
        NodeError::Failed(self.endpoint.url.quote(finding, message))
    }
}
