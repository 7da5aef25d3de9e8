//! A client for an EID node. Its URL may hold a key, so nothing here prints it.

mod batch;
mod did_log;
mod forward;
mod identities;
mod pace;
mod survey;
mod types;
mod url;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde_json::{Value, json};

pub use did_log::DidLog;
pub use forward::{Forwardable, Relayed};
pub use survey::{Nodes, Sighting};
pub use types::{Block, Receipt};
pub use url::{NodeUrl, NodeUrls};

use crate::did::{BlockHash, Chain, Quantity, Transaction, Txid};
use crate::locked::Locked;
use batch::Null;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum NodeError {
    #[error("the node failed: {0}")]
    Failed(String),
    #[error("the node refused us with HTTP {0}; check the key in its URL")]
    Denied(u16),
    #[error("the node does not have the method {0}; is it an Elastos EID node?")]
    NoSuchMethod(&'static str),
    #[error("the node refused the parameters: {0}")]
    InvalidParams(String),
    #[error("the node's answer exceeds the limit of {0} bytes")]
    TooLarge(usize),
}

type Result<T, E = NodeError> = std::result::Result<T, E>;

/// How a node is treated, which depends on whether a caller is waiting.
#[derive(Debug, Clone, Copy)]
pub struct Manner {
    pub timeout: Duration,
    /// How long a call that fails is repeated.
    pub patience: Duration,
    pub max_answer_bytes: usize,
    /// How long a node is believed to stay on the chain that it was seen on.
    pub chain_memory: Duration,
}

impl Manner {
    /// The patience is short, because a block may be missing for good after a reorganisation. The
    /// indexer looks at the head again and goes on trying.
    pub const INDEXING: Self = Self {
        timeout: Duration::from_secs(15),
        patience: Duration::from_secs(2),
        max_answer_bytes: usize::MAX,
        chain_memory: Duration::from_secs(30),
    };
    /// Never repeats a call, so that a node in trouble gets no more calls than we do.
    pub const SERVING: Self = Self {
        timeout: Duration::from_secs(3),
        patience: Duration::ZERO,
        max_answer_bytes: 16 * 1024 * 1024,
        chain_memory: Duration::ZERO,
    };
}

/// Cloning it is cheap, and the clones share what is learned of the node.
#[derive(Debug, Clone)]
pub struct Node(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    url: NodeUrl,
    /// Its place among the nodes that were given, from 1. Logs call it that.
    number: usize,
    manner: Manner,
    /// Built on first use, since loading root certificates would slow a Lambda's start.
    client: OnceLock<Result<reqwest::Client>>,
    pace: Locked<pace::Pace>,
    reputation: Locked<survey::Reputation>,
}

impl Node {
    fn new(url: NodeUrl, number: usize, manner: Manner) -> Self {
        let (client, pace, reputation) = Default::default();
        Self(Arc::new(Shared { url, number, manner, client, pace, reputation }))
    }

    pub fn number(&self) -> usize {
        self.0.number
    }

    pub async fn chain(&self) -> Result<Chain> {
        let (Quantity(id), genesis) =
            tokio::try_join!(self.call("eth_chainId", json!([]), Null::Retry), self.block(0))?;
        Ok(Chain { id, genesis: Some(genesis.hash) })
    }

    async fn head(&self) -> Result<Block> {
        self.call("eth_getBlockByNumber", json!(["latest", false]), Null::Retry).await
    }

    /// The highest block that the node has heard of, if it knows that it is behind the network.
    async fn syncing_to(&self) -> Result<Option<u64>> {
        let progress = match self.call::<Value>("eth_syncing", json!([]), Null::Accept).await {
            Err(NodeError::NoSuchMethod(_)) => return Ok(None),
            answer => answer?,
        };
        let highest = progress["highestBlock"].as_str().and_then(|text| text.parse().ok());
        let is_syncing = progress.is_object() || progress == true;
        Ok(is_syncing.then(|| highest.map_or(0, |Quantity(number)| number)))
    }

    /// A block that must exist.
    pub async fn block(&self, number: u64) -> Result<Block> {
        self.blocks(&[number]).await?.pop().ok_or_else(|| self.failure("it gave no block"))
    }

    pub async fn block_by_number(&self, number: u64) -> Result<Option<Block>> {
        self.call("eth_getBlockByNumber", json!([Quantity(number), false]), Null::Accept).await
    }

    pub async fn block_by_hash(&self, hash: BlockHash) -> Result<Option<Block>> {
        self.call("eth_getBlockByHash", json!([hash, false]), Null::Accept).await
    }

    /// Blocks that must exist, in the order asked.
    pub async fn blocks(&self, numbers: &[u64]) -> Result<Vec<Block>> {
        let params = numbers.iter().map(|number| format!(r#"["{number:#x}",false]"#)).collect();
        let blocks: Vec<Block> = self.call_all("eth_getBlockByNumber", params, Null::Retry).await?;
        let are_those_asked = blocks.iter().map(|block| &block.number.0).eq(numbers);
        if are_those_asked {
            Ok(blocks)
        } else {
            Err(NodeError::Failed("it gave the wrong block".into()))
        }
    }

    /// `None` unless it is an ID transaction that the canonical chain accepted.
    pub async fn transaction(&self, txid: &Txid) -> Result<Option<Transaction>> {
        let Some(receipt) = self.receipt(txid).await? else { return Ok(None) };
        let Some(log) = receipt.accepted_log() else { return Ok(None) };
        let block = self.canonical_block(receipt.block_hash).await?;
        match block.as_ref().and_then(|block| Some((block, block.index_of(txid)?))) {
            Some((block, index)) => Ok(Some(log.to_transaction(txid.clone(), block, index))),
            None => Err(self.failure("a receipt names a block that does not hold it")),
        }
    }

    /// `None` if the node does not know it, or it is on a fork.
    pub async fn canonical_block(&self, hash: Option<BlockHash>) -> Result<Option<Block>> {
        let Some(hash) = hash else { return Ok(None) };
        let Some(block) = self.block_by_hash(hash).await? else { return Ok(None) };
        Ok(self.block_by_number(block.number.0).await?.filter(|canonical| canonical.hash == hash))
    }

    /// `None` if the chain has no such transaction.
    pub async fn receipt(&self, txid: &Txid) -> Result<Option<Receipt>> {
        let params = json!([format!("0x{txid}")]);
        match self.call("eth_getTransactionReceipt", params, Null::Accept).await {
            Err(NodeError::InvalidParams(_)) if !txid.is_hash() => Ok(None),
            answer => answer,
        }
    }

    /// Receipts that must exist, in the order asked.
    pub async fn receipts(&self, transactions: &[&str]) -> Result<Vec<Receipt>> {
        let params = transactions.iter().map(|hash| json!([hash]).to_string()).collect();
        self.call_all("eth_getTransactionReceipt", params, Null::Retry).await
    }
}
