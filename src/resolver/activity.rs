//! The chain's ID transactions by block and by txid. Only the store can list them.

use super::node::NodeAnswer;
use super::{Result, Unavailable, View};
use crate::did::{BlockHash, SubjectKey, Txid};
pub use crate::store::activity::{Position, Scope};
use crate::store::{Canonicity, Entry, KnownBlock, Meter, Store};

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

/// Of several transactions with one txid, prefers `subject`'s, then one that is no orphan. Fails
/// if a node has the transaction in a block that is not indexed yet.
pub async fn transaction(
    view: &View,
    txid: &Txid,
    subject: Option<&SubjectKey>,
) -> Result<Option<Entry>> {
    let found = view.with_txid(view.store()?, txid).await?.into_iter();
    if let Some((_, entry)) = found.max_by_key(|(owner, entry)| {
        (Some(owner) == subject, entry.canonicity == Canonicity::Canonical, entry.position.clone())
    }) {
        return Ok(Some(entry));
    }
    if let Some(nodes) = view.resolver().nodes.as_ref().filter(|_| txid.is_hash()) {
        Meter::require_budget()?;
        if let Ok(NodeAnswer { value: Some(mined), .. }) =
            nodes.transaction(txid, view.sync()).await
            && mined.placement.number > Some(view.status().indexed_block())
        {
            return Err(Unavailable::BlockNotIndexed.into());
        }
    }
    Ok(None)
}

/// One page of the transactions that have a block number, newest block first.
pub async fn list(store: &Store, scope: Scope, after: Option<&Position>) -> Result<Activity> {
    let (references, next) = store.references(scope, after, TRANSACTIONS_PER_PAGE).await?;
    let (mut referenced, mut entries) = (store.referenced(&references).await?, Vec::new());
    while let Some(entry) = referenced.next().await? {
        entries.push(entry);
    }
    Ok(Activity { entries, next })
}

pub async fn block_by_number(view: &View, number: u64, after: Option<&Position>) -> Result<Block> {
    let store = view.store()?;
    view.require_reached(number).await?;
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
    let earlier = async {
        let Some(before) = number.and_then(|number| number.checked_sub(1)) else { return Ok(None) };
        Ok(store.block_at_or_before(before).await?.and_then(|block| block.number))
    };
    let later = async {
        let Some(beyond) = number.and_then(|number| number.checked_add(1)) else { return Ok(None) };
        Ok(store.block_at_or_after(beyond).await?.and_then(|block| block.number))
    };
    let (earlier, later, activity) = tokio::try_join!(earlier, later, list(store, scope, after))?;
    Ok(Block { number, known, earlier, later, activity })
}
