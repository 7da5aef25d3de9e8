//! Where a node stands. That is asked in the same request as any question about the present,
//! because one URL can lead to several nodes, and each moves on between two requests.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;
use tokio::time::Instant;

use super::blocks::block_call;
use super::transport::{Answer, Call, Expect};
use super::{Block, Node, NodeError, Result, verify_header};
use crate::did::{BlockHash, Chain, Network, Quantity};

/// How long a node that failed stands behind the others.
const FAILURE_MEMORY: Duration = Duration::from_secs(10);
/// With batches smaller than this, asking for the chain each time would cost requests.
const ROOMY_BATCH: usize = 8;
const CHAIN_MEMORY_WITH_SMALL_BATCHES: Duration = Duration::from_secs(30);

#[derive(Debug, Clone)]
pub struct NodeStatus {
    pub node: Node,
    pub chain: Chain,
    /// Whether it is a public network, or its genesis header gives its own hash.
    pub has_checkable_blocks: bool,
    pub head: Block,
    /// The highest block that the node has heard of, if it knows that it is behind the network.
    pub(super) syncing_to: Option<u64>,
}

/// An answer about the present, which is true of a block from `status.head` to `head_after`.
#[derive(Debug)]
pub struct Answered<T> {
    pub value: T,
    pub status: NodeStatus,
    pub head_after: u64,
}

#[derive(Debug, Default)]
pub(super) struct Memory {
    failed_at: Option<Instant>,
    chain: Option<SeenChain>,
}

#[derive(Debug, Clone, Copy)]
struct SeenChain {
    chain: Chain,
    has_checkable_blocks: bool,
    at: Instant,
}

type RawAnswer = Answer<Box<RawValue>>;

impl NodeStatus {
    pub fn is_syncing(&self) -> bool {
        self.syncing_to.is_some()
    }

    /// The network's newest block. What a syncing node has heard counts only if none knows better.
    pub fn highest_block(statuses: &[Self]) -> Option<u64> {
        let are_all_syncing = statuses.iter().all(Self::is_syncing);
        let heard_of = |status: &Self| status.syncing_to.filter(|_| are_all_syncing).unwrap_or(0);
        statuses.iter().map(|status| status.head.number.0.max(heard_of(status))).max()
    }
}

impl<T> Answered<T> {
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Answered<U> {
        Answered { value: change(self.value), status: self.status, head_after: self.head_after }
    }

    pub(super) fn try_map<U>(self, change: impl FnOnce(T) -> Result<U>) -> Result<Answered<U>> {
        let Self { value, status, head_after } = self;
        Ok(Answered { value: change(value)?, status, head_after })
    }
}

impl Node {
    pub async fn status(&self) -> Result<NodeStatus> {
        Ok(self.ask(Vec::new()).await?.status)
    }

    /// Asked afresh.
    pub async fn chain(&self) -> Result<Chain> {
        self.memory.lock().chain = None;
        Ok(self.status().await?.chain)
    }

    /// Puts it behind the others for a while.
    pub fn note_failure(&self) {
        *self.memory.lock() = Memory { failed_at: Some(Instant::now()), chain: None };
    }

    pub fn recent_failure(&self) -> Option<Instant> {
        self.memory.lock().failed_at.filter(|failed_at| failed_at.elapsed() < FAILURE_MEMORY)
    }

    /// Sends the questions between two calls for the node's head.
    pub(super) async fn ask(&self, questions: Vec<Call>) -> Result<Answered<Vec<RawAnswer>>> {
        let head_call = || Call::new("eth_getBlockByNumber", r#"["latest",false]"#, Expect::Value);
        let (remembered, count) = (self.remembered_chain(), questions.len());
        let mut calls = vec![head_call(), Call::new("eth_syncing", "[]", Expect::OptionalMethod)];
        if remembered.is_none() {
            calls.push(Call::new("eth_chainId", "[]", Expect::OptionalMethod));
            calls.push(block_call(0, Expect::Value));
        }
        calls.extend(questions);
        calls.extend((count > 0).then(head_call));

        let mut answers = self.call_all(&calls).await?.into_iter();
        let mut next = || answers.next().unwrap_or(Ok(None));
        let head: Block = self.required(self.parse(next()))?;
        let syncing_to = self.parse(next()).ok().flatten().and_then(syncing_to);
        let SeenChain { chain, has_checkable_blocks, .. } = match remembered {
            Some(seen) => seen,
            None => self.read_chain(next(), next()).await?,
        };
        let value = (0..count).map(|_| next()).collect();
        // If the calls took several requests, the later ones may have reached a node that is behind.
        let (head, head_after) = match self.parse::<Block>(next())? {
            Some(later) if later.number < head.number => (later, head.number.0),
            later => {
                let head_after = later.as_ref().unwrap_or(&head).number.0;
                (head, head_after)
            }
        };
        let status =
            NodeStatus { node: self.clone(), chain, has_checkable_blocks, head, syncing_to };
        Ok(Answered { value, status, head_after })
    }

    pub(super) fn parse<T: DeserializeOwned>(&self, answer: RawAnswer) -> Answer<T> {
        let parsed = answer?.map(|json| serde_json::from_str(json.get())).transpose();
        parsed.map_err(|error| self.failure(&format!("its answer is unreadable: {error}")))
    }

    fn remembered_chain(&self) -> Option<SeenChain> {
        let lifetime = match self.batch_size() {
            ..ROOMY_BATCH => CHAIN_MEMORY_WITH_SMALL_BATCHES,
            _ => self.policy.chain_memory,
        };
        self.memory.lock().chain.filter(|seen| seen.at.elapsed() < lifetime)
    }

    async fn read_chain(&self, id: RawAnswer, genesis: RawAnswer) -> Result<SeenChain> {
        let genesis: Block = self.required(self.parse(genesis))?;
        let id = match self.required(self.parse(id)) {
            Ok(Quantity(id)) => id,
            Err(error) => self.chain_id_despite(error, genesis.hash).await?,
        };
        let chain = Chain { id, genesis: Some(genesis.hash) };
        let has_checkable_blocks = verify_header(&genesis).is_ok();
        let seen = SeenChain { chain, has_checkable_blocks, at: Instant::now() };
        self.memory.lock().chain = Some(seen);
        Ok(seen)
    }

    /// For a gateway that refuses `eth_chainId`, or has just failed it.
    async fn chain_id_despite(&self, error: NodeError, genesis: BlockHash) -> Result<u64> {
        let seen = self.memory.lock().chain.filter(|seen| seen.chain.genesis == Some(genesis));
        if let Some(id) = Network::of(genesis).chain_id().or(seen.map(|seen| seen.chain.id)) {
            return Ok(id);
        }
        if !error.is_refusal() {
            let id = self.call(Call::new("eth_chainId", "[]", Expect::Value)).await;
            return self.required(id).map(|Quantity(id)| id);
        }
        let version = self.call::<String>(Call::new("net_version", "[]", Expect::Value)).await;
        version.ok().flatten().and_then(|version| version.parse().ok()).ok_or(error)
    }
}

/// From the result of `eth_syncing`.
fn syncing_to(progress: Value) -> Option<u64> {
    let highest = progress["highestBlock"].as_str().and_then(|text| text.parse().ok());
    let is_syncing = progress.is_object() || progress == true;
    is_syncing.then(|| highest.map_or(0, |Quantity(number)| number))
}
