//! A node's chain and head. They are fetched in the same request as any query about current state,
//! because one URL can lead to several nodes, and a node advances between requests.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;
use tokio::time::Instant;

use super::blocks::block_call;
use super::transport::{Answer, Call, Expect, required};
use super::{Block, Node, NodeError, Result, verify_header};
use crate::did::{BlockHash, Chain, Network, Quantity};
use crate::store::{NodeStanding, SyncState};

/// How long a node that failed is ranked after the others.
const DEMOTION_TIME: Duration = Duration::from_secs(10);
/// With batches smaller than this, asking for the chain each time would cost extra requests.
const SMALL_BATCH_LIMIT: usize = 8;
const CHAIN_CACHE_TTL_WITH_SMALL_BATCHES: Duration = Duration::from_secs(30);

#[derive(Debug, Clone)]
pub struct NodeStatus {
    pub node: Node,
    pub chain: Chain,
    /// Whether the chain is a public network, or its genesis header hashes to the genesis hash.
    pub has_checkable_blocks: bool,
    pub head: Block,
    /// Whether the head has another `stateRoot` than the genesis. A mock's may never change.
    pub has_changed_state: bool,
    /// The highest block that the node has heard of, if it knows that it is behind the network.
    pub(super) syncing_to: Option<u64>,
}

/// An answer about current state, which holds at some block from `status.head` to `head_after`.
#[derive(Debug)]
pub struct WithStatus<T> {
    pub value: T,
    pub status: NodeStatus,
    pub head_after: u64,
}

#[derive(Debug, Default)]
pub(super) struct NodeCache {
    failed_at: Option<Instant>,
    chain: Option<CachedChain>,
    /// `None` until it has been asked.
    pub knows_oldest_did: Option<bool>,
    /// Whether the log has said that it lacks the `did_*` methods.
    pub lacks_did_methods: bool,
}

#[derive(Debug, Clone, Copy)]
struct CachedChain {
    chain: Chain,
    has_checkable_blocks: bool,
    genesis_state: Option<[u8; 32]>,
    at: Instant,
}

pub(super) type RawAnswer = Answer<Box<RawValue>>;

impl NodeStatus {
    /// Any node agrees with a store that has no chain yet.
    pub fn standing(&self, sync: Option<&SyncState>) -> NodeStanding {
        sync.map_or(NodeStanding::Agrees, |state| state.standing(self.node.number(), self.chain))
    }

    pub fn is_syncing(&self) -> bool {
        self.syncing_to.is_some()
    }

    /// The network's newest block. A syncing node's target counts only if all nodes are syncing.
    pub fn highest_block(statuses: &[Self]) -> Option<u64> {
        let are_all_syncing = statuses.iter().all(Self::is_syncing);
        let sync_target =
            |status: &Self| if are_all_syncing { status.syncing_to.unwrap_or(0) } else { 0 };
        statuses.iter().map(|status| status.head.number.0.max(sync_target(status))).max()
    }
}

impl<T> WithStatus<T> {
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> WithStatus<U> {
        WithStatus { value: change(self.value), status: self.status, head_after: self.head_after }
    }

    pub(super) fn try_map<U>(self, change: impl FnOnce(T) -> Result<U>) -> Result<WithStatus<U>> {
        let Self { value, status, head_after } = self;
        Ok(WithStatus { value: change(value)?, status, head_after })
    }
}

impl Node {
    pub async fn status(&self) -> Result<NodeStatus> {
        Ok(self.ask(Vec::new()).await?.status)
    }

    /// Asks the node for its chain, bypassing the cache.
    pub async fn chain(&self) -> Result<Chain> {
        self.cache.lock().chain = None;
        Ok(self.status().await?.chain)
    }

    /// Ranks the node after the others for a while, and drops its cached chain.
    pub fn note_failure(&self) {
        *self.cache.lock() = NodeCache { failed_at: Some(Instant::now()), ..NodeCache::default() };
    }

    pub fn recent_failure(&self) -> Option<Instant> {
        self.cache.lock().failed_at.filter(|failed_at| failed_at.elapsed() < DEMOTION_TIME)
    }

    /// Sends the questions between two calls for the node's head.
    pub(super) async fn ask(&self, questions: Vec<Call>) -> Result<WithStatus<Vec<RawAnswer>>> {
        let head_call = || Call::new("eth_getBlockByNumber", r#"["latest",false]"#, Expect::Value);
        let (cached, count) = (self.cached_chain(), questions.len());
        let mut calls = vec![head_call(), Call::new("eth_syncing", "[]", Expect::OptionalMethod)];
        if cached.is_none() {
            calls.push(Call::new("eth_chainId", "[]", Expect::OptionalMethod));
            calls.push(block_call(0, Expect::Value));
        }
        calls.extend(questions);
        if count > 0 {
            calls.push(head_call());
        }

        let mut answers = self.call_all(&calls).await?.into_iter();
        let mut next = || answers.next().unwrap_or(Ok(None));
        let head: Block = required(self.parse(next()))?;
        let syncing_to = self.parse(next()).ok().flatten().and_then(syncing_to);
        let CachedChain { chain, has_checkable_blocks, genesis_state, .. } = match cached {
            Some(seen) => seen,
            None => self.read_chain(next(), next()).await?,
        };
        let value = (0..count).map(|_| next()).collect();
        // If the calls took several requests, a later request may have reached a node that lags.
        let (head, head_after) = match self.parse::<Block>(next())? {
            Some(later) if later.number < head.number => (later, head.number.0),
            later => {
                let head_after = later.as_ref().unwrap_or(&head).number.0;
                (head, head_after)
            }
        };
        let has_changed_state = head.state_root.is_some() && head.state_root != genesis_state;
        let node = self.clone();
        let status =
            NodeStatus { node, chain, has_checkable_blocks, head, has_changed_state, syncing_to };
        Ok(WithStatus { value, status, head_after })
    }

    pub(super) fn parse<T: DeserializeOwned>(&self, answer: RawAnswer) -> Answer<T> {
        let parsed = answer?.map(|json| serde_json::from_str(json.get())).transpose();
        parsed.map_err(|error| self.failure_quoting("its answer is unreadable", &error.to_string()))
    }

    fn cached_chain(&self) -> Option<CachedChain> {
        let lifetime = match self.batch_size() {
            ..SMALL_BATCH_LIMIT => CHAIN_CACHE_TTL_WITH_SMALL_BATCHES,
            _ => self.policy.chain_cache_ttl,
        };
        self.cache.lock().chain.filter(|seen| seen.at.elapsed() < lifetime)
    }

    async fn read_chain(&self, id: RawAnswer, genesis: RawAnswer) -> Result<CachedChain> {
        let genesis: Block = required(self.parse(genesis))?;
        let id = match required(self.parse(id)) {
            Ok(Quantity(id)) => id,
            Err(error) => self.fallback_chain_id(error, genesis.hash).await?,
        };
        let chain = Chain { id, genesis: Some(genesis.hash) };
        let has_checkable_blocks = verify_header(&genesis).is_ok();
        let (genesis_state, at) = (genesis.state_root, Instant::now());
        let seen = CachedChain { chain, has_checkable_blocks, genesis_state, at };
        self.cache.lock().chain = Some(seen);
        Ok(seen)
    }

    /// Finds the chain id after `eth_chainId` was refused or failed with `error`.
    async fn fallback_chain_id(&self, error: NodeError, genesis: BlockHash) -> Result<u64> {
        let seen = self.cache.lock().chain.filter(|seen| seen.chain.genesis == Some(genesis));
        if let Some(id) = Network::of(genesis).chain_id().or(seen.map(|seen| seen.chain.id)) {
            return Ok(id);
        }
        if !error.is_refusal() {
            let id = self.call(Call::new("eth_chainId", "[]", Expect::Value)).await;
            return required(id).map(|Quantity(id)| id);
        }
        let version = self.call::<String>(Call::new("net_version", "[]", Expect::Value)).await;
        version.ok().flatten().and_then(|version| version.parse().ok()).ok_or(error)
    }
}

/// Reads the target block from the result of `eth_syncing`. `None` if the node is not syncing.
fn syncing_to(progress: Value) -> Option<u64> {
    let highest = progress["highestBlock"].as_str().and_then(|text| text.parse().ok());
    let is_syncing = progress.is_object() || progress == true;
    is_syncing.then(|| highest.map_or(0, |Quantity(number)| number))
}
