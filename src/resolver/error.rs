//! Why there is no answer.

use crate::did::revocation::Undecided;
use crate::did::{BlockHash, Txid};
use crate::store::StoreError;

#[derive(Debug, Clone, thiserror::Error)]
pub enum ResolveError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the answer depends on transaction {0}, which cannot be decoded")]
    Undecodable(Txid),
    #[error(
        "the store's lists disagree with its documents; if this lasts, run `did-resolver check`"
    )]
    Inconsistent,
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
    #[error("the block is unknown, or is not indexed yet")]
    UnknownBlock,
    #[error("the answer depends on the block's time, which is unknown without a node")]
    UnknownBlockTime,
    #[error("block {0} is not in the canonical chain")]
    NotCanonical(BlockHash),
    #[error("is not a `next` token of this request")]
    BadCursor,
    #[error(transparent)]
    Limit(#[from] Limit),
}

impl From<Undecided> for ResolveError {
    fn from(Undecided(txid): Undecided) -> Self {
        Self::Undecodable(txid)
    }
}

/// Why no source can answer now. Any answer would be a guess.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Unavailable {
    #[error("nothing has filled the store yet")]
    Empty,
    #[error("the first sync or a restore has not finished")]
    Unfinished,
    #[error(
        "the store's migration to this release's format has not finished; an indexer carries it \
         out, as does `did-resolver check --repair`"
    )]
    Migrating,
    #[error(
        "the index is older than the limit of {0} seconds; sync it, or to answer from an old copy \
         all the same, run the resolver with `--max-age none` (in AWS, `MaxAge=none`)"
    )]
    TooOld(u64),
    #[error("the block is not indexed yet")]
    BlockNotIndexed,
    #[error("the index cannot answer, and the node failed to")]
    NodeFailed,
    #[error("the index cannot answer, and the node reports an error for this DID or credential")]
    NodeFailedCall,
    #[error("the index cannot answer, and too many calls are waiting for the node")]
    NodeBusy,
    #[error("the index cannot answer, and the node may be leaving out a revocation")]
    NodeMayHideRevocation,
    #[error("the index cannot answer, and the node gives only the newest part of the history")]
    PartialHistory,
    #[error("neither the index nor a node answered in time")]
    NoTimelyAnswer,
    #[error("searches are paused for some seconds, since the store is at its limit of reads")]
    SearchesPaused,
    #[error("too many large requests are under way; try again in a moment")]
    Busy,
    #[error("this store follows no chain")]
    NoChain,
}

impl Unavailable {
    /// Whether a source answered, and what it said of one subject is not enough.
    pub fn is_of_one_subject(self) -> bool {
        matches!(self, Self::NodeFailedCall | Self::NodeMayHideRevocation | Self::PartialHistory)
    }
}

const NARROWING: &str = "narrow it with an `id`, or with a value to equal";

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Limit {
    #[error("the response would exceed the limit of {0} bytes; send fewer calls in one batch")]
    Response(usize),
    #[error(
        "the history exceeds the response limit of {0} bytes; read it in pages with `limit` and `cursor`"
    )]
    History(usize),
    #[error("the filter reads more than the limit of {0} bytes of documents; {NARROWING}")]
    ScanBytes(usize),
    #[error("the filter runs longer than the limit of {0} seconds; {NARROWING}")]
    ScanSeconds(u64),
    #[error("`skip` would read more than is left of the limit of {0} bytes; page with `cursor`")]
    Skip(usize),
    #[error("the batch reads more than the limit of {0} bytes; send fewer calls in one batch")]
    BatchReads(usize),
    #[error(
        "the batch needs a node for more than the limit of {0} blocks; name fewer in one batch"
    )]
    Blocks(usize),
    #[error("the answer depends on more than the limit of {0} DIDs")]
    Parties(usize),
    #[error("the answer depends on more than the limit of {0} bytes of transactions")]
    PartyBytes(usize),
    #[error(
        "the node's answer exceeds the limit of {0} bytes; the index will give it once it is current"
    )]
    NodeAnswer(usize),
}
