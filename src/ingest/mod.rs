//! How transactions get into the store and out of it.

mod check;
mod compare;
mod export;
pub mod import;
mod lease;
pub mod ledger;
mod reader;
mod spool;
pub mod sync;
mod upkeep;

use std::io;

pub use check::check;
pub use compare::Comparison;
pub use export::export;
pub use import::{Import, Imported, Incompleteness, Observer, Refusal, Signers};
pub use reader::{BlockError, BlockRanges, ReadRules};

use crate::did::{Chain, Time};
use crate::node::NodeError;
use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum IngestError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Node(#[from] NodeError),
    #[error("cannot use a temporary file; set TMPDIR to a folder with room: {0}")]
    Spool(io::Error),
    #[error(
        "{0}. Nothing was stored, since a missing line may be a deactivation; the store answers as before"
    )]
    PartialExport(Incompleteness),
    #[error("cannot write the ledger: {0}")]
    Output(io::Error),
    #[error("the store holds {store}, and this is {other}; use another store")]
    OtherChain { store: Chain, other: Chain },
    #[error(
        "the node has none of the store's blocks, so it is on another chain; use another store"
    )]
    NoCommonBlock,
    #[error("all nodes must be on one chain, but node {} is on {}, and node {} on {}", .0[0].0, .0[0].1, .0[1].0, .0[1].1)]
    MixedChains(Box<[(usize, Chain); 2]>),
    #[error(
        "an indexer is writing to this store; stop it (in AWS, with IndexerState=DISABLED) and try again"
    )]
    Busy,
    #[error("the store has an earlier format; an indexer migrates it, as does `check --repair`")]
    Unmigrated,
    #[error("the store changed while it was read; stop whatever writes to it and try again")]
    Changing,
    #[error("the node is at block {head}, behind the store's block {indexed}")]
    NodeBehind { head: u64, indexed: u64 },
    #[error("the node is at block {head}, and one that has just failed was at {other}")]
    NodeTrails { head: u64, other: u64 },
    #[error(
        "the node's newest block is of {0}, and the store has later transactions; use a node that is current"
    )]
    NodeTooOld(Time),
    #[error("the node is itself still syncing, at block {0}")]
    NodeSyncing(u64),
    #[error("the node has another block {0} than the store; run `sync` first")]
    Diverged(u64),
    #[error("block {0} does not follow the one before it; the node's chain may have just changed")]
    Forked(u64),
    #[error(
        "block {number} from node {node} is refused: {cause}. If no node does better, you can take it on the node's word with --trust-block {number} (in AWS, TrustBlocks={number})"
    )]
    BadBlock { number: u64, node: usize, cause: BlockError },
    #[error(
        "block {first} from node {node} is refused: {cause}. The newest blocks fail too, so the chain's format may have changed there. If no node does better, you can take every block from there on the node's word with --trust-block {first}- (in AWS, TrustBlocks={first}-)"
    )]
    BadBlocks { first: u64, node: usize, cause: BlockError },
    #[error(
        "block {number} from node {node} has an ID transaction and the `stateRoot` of its parent, so no block of this chain can be skipped; use --every-block from now on (in AWS, EveryBlock=true)"
    )]
    UnchangedState { number: u64, node: usize },
    #[error("block {number} waits for a receipt: {cause}")]
    NoReceipt { number: u64, cause: NodeError },
    #[error(
        "the nodes disagree: node {node} has another block {block} than the index; find out which is right, and leave the other out"
    )]
    Disagreement { node: usize, block: u64 },
    #[error("a task failed: {0}")]
    Task(#[from] tokio::task::JoinError),
}

type Result<T, E = IngestError> = std::result::Result<T, E>;

fn same_chain(store: Chain, other: Chain) -> Result<()> {
    if store.differs_from(other) { Err(IngestError::OtherChain { store, other }) } else { Ok(()) }
}
