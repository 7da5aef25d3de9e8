//! The chain's ID transactions by block and by txid. Only the store can tell of them.

use futures_util::{StreamExt, TryStreamExt, stream};

use super::view::IndexState;
use super::{CONCURRENT_READS, IndexStatus, ResolveError, Result, Unavailable, View};
use crate::did::{BlockHash, SubjectKey, Txid};
use crate::store::activity::TransactionRef;
pub use crate::store::activity::{Position, Scope};
pub use crate::store::txid_search::{PAGES_PER_SEARCH, TxidCursor, TxidLookup};
use crate::store::{Entry, KnownBlock, SyncState};

const TRANSACTIONS_PER_PAGE: u16 = 20;

pub struct Activity {
    pub entries: Vec<Entry>,
    pub next: Option<Position>,
}

pub struct Block {
    pub number: Option<u64>,
    /// `None` if it has no ID transaction, since then nothing of it is stored.
    pub known: Option<KnownBlock>,
    /// The nearest canonical blocks that have an ID transaction.
    pub earlier: Option<u64>,
    pub later: Option<u64>,
    pub activity: Activity,
}

impl View {
    /// Of the transactions that have a block number, newest block first.
    pub async fn recent_activity(&self, after: Option<&Position>) -> Result<Activity> {
        self.require_store().await?;
        self.activity(Scope::Chain, after).await
    }

    pub async fn block_numbered(&self, number: u64, after: Option<&Position>) -> Result<Block> {
        self.require_store().await?;
        self.require_reached(number).await?;
        let nearest = self.store().block_at_or_before(number).await?;
        let known = nearest.filter(|block| block.number == Some(number));
        self.block(Some(number), known, Scope::Number(number), after).await
    }

    /// `None` if no ID transaction is known to be in it.
    pub async fn block_hashed(
        &self,
        hash: BlockHash,
        after: Option<&Position>,
    ) -> Result<Option<Block>> {
        self.require_store().await?;
        let Some(known) = self.store().block_by_hash(hash).await? else { return Ok(None) };
        self.block(known.number, Some(known), Scope::Hash(hash), after).await.map(Some)
    }

    /// `likely_subject` only saves work: the search goes on if the transaction is someone else's.
    pub async fn find_transaction(
        &self,
        txid: &Txid,
        likely_subject: Option<&SubjectKey>,
        from: Option<TxidCursor>,
    ) -> Result<TxidLookup> {
        let index = self.index_state().await?;
        self.admit_store(index.freshness)?;
        if let Some(cursor) = from {
            return Ok(self.store().find_anywhere(txid, cursor).await?);
        }
        let mut found = match likely_subject {
            Some(subject) => self.store().find_in_history(subject, txid).await?,
            None => None,
        };
        if found.is_none() {
            found = self.find_by_receipt(txid, &index).await?;
        }
        match found {
            Some(entry) => Ok(TxidLookup::Found(entry.into())),
            None => Ok(self.store().find_anywhere(txid, TxidCursor::START).await?),
        }
    }

    /// A node says where to look. One that fails costs only the shortcut.
    async fn find_by_receipt(&self, txid: &Txid, index: &IndexState) -> Result<Option<Entry>> {
        let Some(live) = self.resolver.live.as_ref().filter(|_| txid.is_hash()) else {
            return Ok(None);
        };
        let ours = index.condition.sync.as_ref();
        let answer = live.transaction(txid, ours).await;
        let Some(mined) = answer.ok().and_then(|answer| answer.value) else { return Ok(None) };
        let reference = TransactionRef {
            txid: txid.clone(),
            subject: mined.subject(),
            time: mined.timestamp,
            orphaned_in: None,
        };
        let indexed = ours.and_then(SyncState::checkpoint).map(|block| block.number);
        match self.store().referenced_entry(&reference).await? {
            None if mined.placement.number > indexed => Err(Unavailable::BlockNotIndexed.into()),
            found => Ok(found),
        }
    }

    /// A block past the index must not pass for an empty one.
    async fn require_reached(&self, number: u64) -> Result<()> {
        let sync = self.store().sync_state().await?;
        let newest = match &sync {
            Some(state) => state.checkpoint().map(|block| block.number),
            None => self.store().block_at_or_before(u64::MAX).await?.and_then(|block| block.number),
        };
        if Some(number) <= newest {
            return Ok(());
        }
        let is_behind = self.index_state().await?.freshness.status != IndexStatus::Current;
        if is_behind || sync.is_some_and(|state| number <= state.head) {
            Err(Unavailable::BlockNotIndexed.into())
        } else {
            Err(ResolveError::UnknownBlock)
        }
    }

    async fn block(
        &self,
        number: Option<u64>,
        known: Option<KnownBlock>,
        scope: Scope,
        after: Option<&Position>,
    ) -> Result<Block> {
        let earlier = match number.and_then(|number| number.checked_sub(1)) {
            Some(before) => self.store().block_at_or_before(before).await?,
            None => None,
        };
        let later = match number.and_then(|number| number.checked_add(1)) {
            Some(beyond) => self.store().block_at_or_after(beyond).await?,
            None => None,
        };
        let [earlier, later] = [earlier, later].map(|block| block?.number);
        Ok(Block { number, known, earlier, later, activity: self.activity(scope, after).await? })
    }

    async fn activity(&self, scope: Scope, after: Option<&Position>) -> Result<Activity> {
        let (references, next) =
            self.store().references(scope, after, TRANSACTIONS_PER_PAGE).await?;
        let reads = stream::iter(references).map(|reference| async move {
            self.store().referenced_entry(&reference).await?.ok_or(ResolveError::IndexBehind)
        });
        Ok(Activity { entries: reads.buffered(CONCURRENT_READS).try_collect().await?, next })
    }
}
