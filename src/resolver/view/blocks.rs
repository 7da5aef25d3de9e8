//! The indexed blocks, and histories as they stood at one of them or on a fork. A request about
//! blocks needs the newest status, or it could miss one that another process has just named.

use std::mem::discriminant;

use super::View;
use super::history::{History, Loaded};
use super::point::ChainPoint;
use crate::did::{BlockHash, SubjectKey, Time};
use crate::node::{Node, NodeError};
use crate::resolver::{Limit, ResolveError, Result, Unavailable};
use crate::store::{Canonicity, KnownBlock, Meter};

/// The longest fork that is followed back to the chain, in blocks that must be looked up.
const MAX_FORK_STEPS: usize = 128;
/// How many blocks a batch may name that take a node, whose rate limit the indexer needs too.
const MAX_NAMED_BLOCKS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BlockId {
    Number(u64),
    Hash { hash: BlockHash, require_canonical: bool },
}

#[derive(Clone, Copy)]
pub(super) struct FoundBlock {
    number: Option<u64>,
    time: Time,
    canonicity: Canonicity,
    /// Whether it may hold ID transactions that the store lacks, if it is orphaned.
    has_unknown_transactions: bool,
}

impl View {
    /// For `eth_blockNumber`: the newest block that answers reflect.
    pub async fn head(&self) -> Result<u64> {
        match self.ask_nodes(|nodes, sync| nodes.pool.head(sync)).await? {
            Some(head) => Ok(head),
            None => {
                self.store()?;
                Ok(self.last_indexed().await?.map_or(0, |(number, _)| number))
            }
        }
    }

    pub(in crate::resolver) async fn history_at(
        &self,
        subject: SubjectKey,
        block: BlockId,
    ) -> Result<History<'_>> {
        let point = match block {
            BlockId::Number(number) => self.point_by_number(number).await?,
            BlockId::Hash { hash, require_canonical } => {
                self.point_by_hash(hash, require_canonical).await?
            }
        };
        Ok(History::new(self.store_at_any_age()?, subject, Loaded::Store(<_>::default()), point))
    }

    /// Asks a node for the time of the history's block, which the store may know only roughly.
    pub(in crate::resolver) async fn fetch_exact_time(
        &self,
        history: &mut History<'_>,
    ) -> Result<()> {
        let number = history.point.through.ok_or(ResolveError::UnknownBlockTime)?;
        let block = self.ask_for_block(BlockId::Number(number), MAX_NAMED_BLOCKS).await?;
        let time = block.ok_or(ResolveError::UnknownBlockTime)?.time;
        history.point = ChainPoint::at(Some(number), time);
        Ok(())
    }

    /// Fails for a block past the index, which must not be listed as an empty one.
    pub(in crate::resolver) async fn require_reached(&self, number: u64) -> Result<()> {
        if self.last_indexed().await?.is_some_and(|(last, _)| number <= last) {
            Ok(())
        } else if !self.is_current() || self.sync().is_some_and(|sync| number <= sync.head) {
            Err(Unavailable::BlockNotIndexed.into())
        } else {
            Err(ResolveError::UnknownBlock)
        }
    }

    /// The newest block through which everything is stored, and its time.
    async fn last_indexed(&self) -> Result<Option<(u64, Time)>> {
        if let Some(sync) = self.sync() {
            return Ok(sync.checkpoint().map(|at| (at.number, Time::from_seconds(at.time))));
        }
        // The last stored block implies those before it only if the whole ledger is imported.
        let last = self.store()?.block_at_or_before(u64::MAX).await?;
        Ok(last.and_then(|block| Some((block.number?, block.time))))
    }

    /// The newest indexed block and its time, if `number` is not past it.
    async fn require_indexed(&self, number: u64) -> Result<(u64, Time)> {
        match self.last_indexed().await? {
            Some((last, time)) if number <= last => Ok((last, time)),
            _ if self.is_known_to_exist(number).await => Err(Unavailable::BlockNotIndexed.into()),
            _ => Err(self.unknown_block()),
        }
    }

    /// Whether the index is behind, and the indexer or a node has seen the block.
    async fn is_known_to_exist(&self, number: u64) -> bool {
        let sync = self.sync();
        match &self.resolver().nodes {
            _ if self.is_current() => false,
            _ if sync.is_some_and(|sync| number <= sync.head) => true,
            Some(nodes) => nodes.pool.head(sync).await.is_ok_and(|head| number <= head.value),
            None => false,
        }
    }

    /// A store that is still being filled cannot say that a block does not exist.
    fn unknown_block(&self) -> ResolveError {
        self.store().err().unwrap_or(ResolveError::UnknownBlock)
    }

    /// `None` if no node has it. Asks once for each block, and for no more than `most` of a kind.
    async fn ask_for_block(&self, id: BlockId, most: usize) -> Result<Option<FoundBlock>> {
        let Some(nodes) = &self.resolver().nodes else { return Ok(None) };
        Meter::require_budget()?;
        let asked = self.node_blocks.lock().clone();
        let of_its_kind =
            asked.iter().filter(|(known, _)| discriminant(known) == discriminant(&id));
        match asked.iter().find(|(known, _)| *known == id) {
            Some((_, found)) => return Ok(*found),
            None if of_its_kind.count() >= most => return Err(Limit::Blocks(most).into()),
            None => {}
        }
        let found = nodes.pool.ask_any(self.sync(), |node| find_block(node, id)).await?;
        self.node_blocks.lock().push((id, found));
        Ok(found)
    }

    async fn point_by_number(&self, number: u64) -> Result<ChainPoint> {
        let beginning = Time::from_seconds(0);
        // A whole ledger has a first block, even if none of its lines has a number.
        if number == 0 && self.store().is_ok() {
            return Ok(ChainPoint::at(Some(0), beginning));
        }
        let (last, last_time) = self.require_indexed(number).await?;
        if number == last {
            return Ok(ChainPoint::at(Some(number), last_time));
        }
        let store = &self.resolver().store;
        let (before, after) =
            tokio::try_join!(store.block_at_or_before(number), store.block_at_or_after(number))?;
        let earliest = before.map_or(beginning, |block| block.time);
        let latest = after.map_or(last_time, |block| block.time.min(last_time));
        Ok(ChainPoint::between(number, earliest, latest))
    }

    /// Follows an orphaned block's fork back to the canonical chain.
    async fn point_by_hash(&self, hash: BlockHash, require_canonical: bool) -> Result<ChainPoint> {
        let (mut block, mut its_hash) = (self.look_up(hash, MAX_NAMED_BLOCKS).await?, hash);
        let mut point = ChainPoint::at(None, block.time);
        if require_canonical && block.canonicity != Canonicity::Canonical {
            return Err(ResolveError::NotCanonical(hash));
        }
        while let Canonicity::Orphaned { follows } = block.canonicity {
            if block.has_unknown_transactions || point.fork.len() == MAX_FORK_STEPS {
                return Err(ResolveError::UnknownBlock);
            }
            point.fork.push(its_hash);
            let Some(previous) = follows else { return Ok(point) };
            its_hash = previous;
            block = self.look_up(previous, MAX_NAMED_BLOCKS + MAX_FORK_STEPS).await?;
        }
        point.through = match block.number {
            Some(number) => self.require_indexed(number).await.map(|_| Some(number))?,
            // A ledger line may give a hash and no number. The block's time then places it, unless
            // numbered blocks come later.
            None => match self.store()?.block_at_or_before(u64::MAX).await? {
                Some(last) if last.time > block.time => return Err(ResolveError::UnknownBlock),
                last => last.and_then(|last| last.number),
            },
        };
        Ok(point)
    }

    async fn look_up(&self, hash: BlockHash, most_lookups: usize) -> Result<FoundBlock> {
        let stored = self.resolver().store.block_by_hash(hash).await?;
        if let Some(KnownBlock { number, time, canonicity, .. }) = stored {
            return Ok(FoundBlock { number, time, canonicity, has_unknown_transactions: false });
        }
        let id = BlockId::Hash { hash, require_canonical: false };
        self.ask_for_block(id, most_lookups).await?.ok_or_else(|| self.unknown_block())
    }
}

async fn find_block(node: Node, id: BlockId) -> Result<Option<FoundBlock>, NodeError> {
    let (block, is_canonical) = match id {
        BlockId::Number(number) => (node.block(number).await?, true),
        BlockId::Hash { hash, .. } => {
            let Some(block) = node.block_by_hash(hash).await? else { return Ok(None) };
            let canonical = node.canonical_block(hash, Some(block.number.0)).await?;
            (block, canonical.is_some())
        }
    };
    let orphaned = Canonicity::Orphaned { follows: Some(block.parent_hash) };
    Ok(Some(FoundBlock {
        number: Some(block.number.0),
        time: block.time(),
        canonicity: if is_canonical { Canonicity::Canonical } else { orphaned },
        // A node gives no receipts for a fork, so only an empty block of one can be followed.
        has_unknown_transactions: !block.transactions.is_empty(),
    }))
}
