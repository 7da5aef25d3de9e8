//! The chain's ID transactions by block and by txid. Only the store can list them.

use futures_util::{StreamExt, TryStreamExt, stream};

use super::budget::CONCURRENT_READS;
use super::source::IndexedBlocks;
use super::{ResolveError, Result, Unavailable};
use crate::did::{BlockHash, SubjectKey, Txid};
use crate::store::activity::TransactionRef;
pub use crate::store::activity::{Position, Scope};
pub use crate::store::txid_search::{PAGES_PER_SEARCH, TxidCursor, TxidLookup};
use crate::store::{Entry, KnownBlock, Store};

const TRANSACTIONS_PER_PAGE: u16 = 20;

pub struct Activity {
    pub entries: Vec<Entry>,
    pub next: Option<Position>,
}

pub struct Block {
    pub number: Option<u64>,
    /// `None` for a block with no ID transaction, since nothing of such a block is stored.
    pub known: Option<KnownBlock>,
    /// The nearest canonical blocks that have an ID transaction.
    pub earlier: Option<u64>,
    pub later: Option<u64>,
    pub activity: Activity,
}

/// One page of the transactions that have a block number, newest block first.
pub async fn list(store: &Store, scope: Scope, after: Option<&Position>) -> Result<Activity> {
    let (references, next) = store.references(scope, after, TRANSACTIONS_PER_PAGE).await?;
    let reads = stream::iter(references).map(|reference| async move {
        store.referenced_entry(&reference).await?.ok_or(ResolveError::IndexBehind)
    });
    Ok(Activity { entries: reads.buffered(CONCURRENT_READS).try_collect().await?, next })
}

pub async fn block_by_number(
    blocks: IndexedBlocks<'_>,
    number: u64,
    after: Option<&Position>,
) -> Result<Block> {
    let store = blocks.fresh_store()?;
    blocks.require_reached(number).await?;
    let known =
        store.block_at_or_before(number).await?.filter(|block| block.number == Some(number));
    block(store, Some(number), known, Scope::Number(number), after).await
}

/// `None` if no ID transaction is known to be in the block.
pub async fn block_by_hash(
    store: &Store,
    hash: BlockHash,
    after: Option<&Position>,
) -> Result<Option<Block>> {
    let Some(known) = store.block_by_hash(hash).await? else { return Ok(None) };
    block(store, known.number, Some(known), Scope::Hash(hash), after).await.map(Some)
}

async fn block(
    store: &Store,
    number: Option<u64>,
    known: Option<KnownBlock>,
    scope: Scope,
    after: Option<&Position>,
) -> Result<Block> {
    let earlier = match number.and_then(|number| number.checked_sub(1)) {
        Some(before) => store.block_at_or_before(before).await?.and_then(|block| block.number),
        None => None,
    };
    let later = match number.and_then(|number| number.checked_add(1)) {
        Some(beyond) => store.block_at_or_after(beyond).await?.and_then(|block| block.number),
        None => None,
    };
    Ok(Block { number, known, earlier, later, activity: list(store, scope, after).await? })
}

/// Tries `likely_subject`, then a node's receipt, and only then searches the whole store.
pub async fn find_transaction(
    blocks: IndexedBlocks<'_>,
    txid: &Txid,
    likely_subject: Option<&SubjectKey>,
    cursor: Option<TxidCursor>,
) -> Result<TxidLookup> {
    let store = blocks.fresh_store()?;
    if let Some(cursor) = cursor {
        return Ok(store.find_anywhere(txid, cursor).await?);
    }
    if let Some(subject) = likely_subject
        && let Some(entry) = store.find_in_history(subject, txid).await?
    {
        return Ok(TxidLookup::Found(entry.into()));
    }
    if txid.is_hash()
        && let Some((mined, is_indexed)) = blocks.locate_by_receipt(txid).await
    {
        let (subject, time) = (mined.subject(), mined.timestamp);
        let reference = TransactionRef { txid: txid.clone(), subject, time, orphaned_in: None };
        match store.referenced_entry(&reference).await? {
            Some(entry) => return Ok(TxidLookup::Found(entry.into())),
            None if !is_indexed => return Err(Unavailable::BlockNotIndexed.into()),
            None => {}
        }
    }
    Ok(store.find_anywhere(txid, TxidCursor::START).await?)
}
