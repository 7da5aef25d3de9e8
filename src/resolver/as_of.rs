//! Finds the point in the chain's past, or on a fork, that a caller names.

use super::point::Point;
use super::source::Source;
use super::view::IndexState;
use super::{Budget, Depth, IndexStatus, Resolution, ResolveError, Result, Unavailable, View};
use crate::did::{BlockHash, Did, Time};
use crate::node::{Block, Node, NodeError};
use crate::store::{Canonicity, KnownBlock, Store};

/// The longest fork that is followed back to the chain, in blocks that must be looked up.
const MAX_FORK_STEPS: usize = 128;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BlockId {
    /// The current state, with expiry judged by the clock.
    Latest,
    Number(u64),
    Hash {
        hash: BlockHash,
        require_canonical: bool,
    },
}

impl View {
    pub(super) async fn resolve_as_of(
        &self,
        did: &Did,
        depth: &Depth,
        block: BlockId,
        budget: &mut Budget,
    ) -> Result<Resolution> {
        let past = Past::new(self).await?;
        let point = match block {
            BlockId::Latest => {
                let (source, now) = (self.source(&did.key()).await?, Point::latest(self.now()));
                return self.resolve_at(did, depth, source, &now, budget).await;
            }
            BlockId::Number(number) => past.point_by_number(number).await?,
            BlockId::Hash { hash, require_canonical } => {
                past.point_by_hash(hash, require_canonical).await?
            }
        };
        self.note_store(past.index.freshness);
        let source = Source::Store(self.store(), past.index.condition.clone());
        match (self.resolve_at(did, depth, source.clone(), &point, budget).await, point.through) {
            (Err(ResolveError::UnknownBlockTime), Some(number)) => {
                let block = past.ask_node(async |node| node.block(number).await).await?;
                let time = block.ok_or(ResolveError::UnknownBlockTime)?.time();
                self.resolve_at(did, depth, source, &Point::at(Some(number), time), budget).await
            }
            (answer, _) => answer,
        }
    }

    /// For `eth_blockNumber`: the newest block that answers are true of.
    pub async fn block_number(&self) -> Result<u64> {
        let past = Past::new(self).await?;
        match self.node_unless_current(&past.index, |live, ours| live.head(ours)).await? {
            Some(head) => Ok(head),
            None => Ok(past.indexed_through().await?.map_or(0, |(number, _)| number)),
        }
    }
}

/// The blocks that are indexed. What they hold is true however stale the index is.
struct Past<'a> {
    view: &'a View,
    store: &'a Store,
    index: IndexState,
}

impl<'a> Past<'a> {
    async fn new(view: &'a View) -> Result<Self> {
        Ok(Self { view, store: view.store(), index: view.index_state().await? })
    }

    /// The newest block through which everything is stored, and its time.
    async fn indexed_through(&self) -> Result<Option<(u64, Time)>> {
        if let Some(state) = self.store.sync_state().await? {
            return Ok(state.checkpoint().map(|at| (at.number, Time::from_seconds(at.time))));
        }
        // Only in a whole ledger does the last block vouch for those before it.
        self.view.admit_store(self.index.freshness)?;
        let last = self.store.block_at_or_before(u64::MAX).await?;
        Ok(last.and_then(|block| Some((block.number?, block.time))))
    }

    /// The newest indexed block and its time, if `number` is not past it.
    async fn require_indexed(&self, number: u64) -> Result<(u64, Time)> {
        match self.indexed_through().await? {
            Some((last, time)) if number <= last => Ok((last, time)),
            _ if self.has_heard_of(number).await => Err(Unavailable::BlockNotIndexed.into()),
            _ => Err(self.unknown_block()),
        }
    }

    /// Whether an index that is behind knows that the block exists.
    async fn has_heard_of(&self, number: u64) -> bool {
        let ours = self.index.condition.sync.as_ref();
        match &self.view.resolver.live {
            _ if self.index.freshness.status == IndexStatus::Current => false,
            _ if ours.is_some_and(|state| number <= state.head) => true,
            Some(live) => live.head(ours).await.is_ok_and(|head| number <= head.value),
            None => false,
        }
    }

    /// To a store that is still being filled, a block that is not here may well exist.
    fn unknown_block(&self) -> ResolveError {
        self.view.admit_store(self.index.freshness).err().unwrap_or(ResolveError::UnknownBlock)
    }

    /// `None` if there is no node.
    async fn ask_node<T, F>(&self, call: impl Fn(Node) -> F) -> Result<Option<T>>
    where
        F: Future<Output = Result<T, NodeError>>,
    {
        let Some(live) = &self.view.resolver.live else { return Ok(None) };
        Ok(Some(live.ask_of_the_past(self.index.condition.sync.as_ref(), call).await?))
    }

    async fn point_by_number(&self, number: u64) -> Result<Point> {
        let beginning = Time::from_seconds(0);
        // A whole ledger has a first block, even if none of its lines has a number.
        if number == 0 && self.view.resolver.policy.admit(self.index.freshness).is_ok() {
            return Ok(Point::at(Some(0), beginning));
        }
        let (last, last_time) = self.require_indexed(number).await?;
        if number == last {
            return Ok(Point::at(Some(number), last_time));
        }
        let (before, after) = tokio::try_join!(
            self.store.block_at_or_before(number),
            self.store.block_at_or_after(number)
        )?;
        let earliest = before.map_or(beginning, |block| block.time);
        let latest = after.map_or(last_time, |block| block.time.min(last_time));
        Ok(Point::between(number, earliest, latest))
    }

    async fn point_by_hash(&self, hash: BlockHash, require_canonical: bool) -> Result<Point> {
        let mut step = self.look_up(hash).await?;
        let mut point = Point::at(None, step.time);
        if require_canonical && step.canonicity != Canonicity::Canonical {
            return Err(ResolveError::NotCanonical(hash));
        }
        while let Canonicity::Orphaned { follows } = step.canonicity {
            if step.is_unindexed || point.fork.len() == MAX_FORK_STEPS {
                return Err(ResolveError::UnknownBlock);
            }
            point.fork.push(step.hash);
            let Some(previous) = follows else { return Ok(point) };
            step = self.look_up(previous).await?;
        }
        point.through = match step.number {
            Some(number) => self.require_indexed(number).await.map(|_| Some(number))?,
            // A ledger line may give a hash and no number. Its time places it, unless
            // numbered blocks come later.
            None => {
                self.view.admit_store(self.index.freshness)?;
                match self.store.block_at_or_before(u64::MAX).await? {
                    Some(last) if last.time > step.time => return Err(ResolveError::UnknownBlock),
                    last => last.and_then(|last| last.number),
                }
            }
        };
        Ok(point)
    }

    async fn look_up(&self, hash: BlockHash) -> Result<Step> {
        if let Some(KnownBlock { number, time, canonicity, .. }) =
            self.store.block_by_hash(hash).await?
        {
            return Ok(Step { hash, number, time, canonicity, is_unindexed: false });
        }
        let find = async |node: Node| {
            let Some(block) = node.block_by_hash(hash).await? else { return Ok(None) };
            Ok(Some((node.block_by_number(block.number.0).await?, block)))
        };
        let (canonical, block) =
            self.ask_node(find).await?.flatten().ok_or_else(|| self.unknown_block())?;
        let mut step = Step::canonical(&block);
        if canonical.is_none_or(|canonical| canonical.hash != hash) {
            step.canonicity = Canonicity::Orphaned { follows: Some(block.parent_hash) };
            // A node gives no receipts for a fork, so what such a block did cannot be learned.
            step.is_unindexed = !block.transactions.is_empty();
        }
        Ok(step)
    }
}

/// A block on the way from a fork back to the chain.
struct Step {
    hash: BlockHash,
    number: Option<u64>,
    time: Time,
    canonicity: Canonicity,
    is_unindexed: bool,
}

impl Step {
    fn canonical(block: &Block) -> Self {
        Self {
            hash: block.hash,
            number: Some(block.number.0),
            time: block.time(),
            canonicity: Canonicity::Canonical,
            is_unindexed: false,
        }
    }
}
