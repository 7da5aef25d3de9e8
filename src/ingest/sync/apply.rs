//! Adds the chain's transactions to the store, and orphans those that left the chain.

use std::collections::{BTreeMap, HashSet};

use futures_util::future::try_join_all;

use super::round::Round;
use super::session::Session;
use super::{Summary, trail};
use crate::did::{Published, SubjectKey, Transaction};
use crate::ingest::reader::{BlockReader, Span};
use crate::ingest::{IngestError, Result};
use crate::node::Block;
use crate::store::{Edit, KnownBlock};

const CONCURRENT_READS: usize = 8;

impl Session<'_> {
    pub async fn store_span(
        &mut self,
        round: &mut Round,
        mut span: Span,
        summary: &mut Summary,
    ) -> Result<()> {
        let (first, last) = span.numbers().into_inner();
        if span.parent.as_ref().map(|it| it.hash) != self.state.checkpoint().map(|it| it.hash) {
            return Err(IngestError::Forked(first));
        }
        self.state.unchanged_state = self.state.unchanged_state.or(span.unchanged_state);
        round.reader.check_skipping(&span)?;
        let has_stored = round.next_stored.is_some_and(|stored| stored <= last);
        if has_stored {
            let stored = self.indexer.store.blocks_between(first, last).await?;
            self.orphan_strays(stored, &span.blocks, &round.reader, summary).await?;
            round.next_stored = self.first_stored_from(last.saturating_add(1)).await?;
        }
        while let Some(transactions) = span.next_transactions()? {
            self.add(transactions, has_stored, summary).await?;
        }
        let (state, source) = (&mut self.state, &round.reader.node);
        self.witnesses.confirm(state, &span, &round.reader).await;
        trail::extend(&mut state.trail, &span.blocks);
        state.unconfirmed_through.take_if(|through| *through <= last);
        state.first_skipped = state.first_skipped.or(span.first_skipped());
        if let (Some(checks), Some((range, cause))) = (&mut state.checks, span.unchecked.first()) {
            let before = checks.unchecked;
            span.unchecked
                .iter()
                .for_each(|(it, _)| checks.count_unchecked(*it.start(), *it.end()));
            let (node, block, count) = (source.number(), range.start(), checks.unchecked - before);
            tracing::warn!(block, count, node, cause, "taking blocks on the node's word");
        }
        (state.checked_at, state.stuck) = (self.indexer.clock.now().seconds(), None);
        summary.blocks += last - first + 1;
        self.witnesses.poll(state, source);
        Ok(())
    }

    pub async fn first_stored_from(&self, number: u64) -> Result<Option<u64>> {
        Ok(self.indexer.store.block_at_or_after(number).await?.and_then(|block| block.number))
    }

    async fn add(
        &mut self,
        mut transactions: Vec<Transaction>,
        may_be_stored: bool,
        summary: &mut Summary,
    ) -> Result<()> {
        let count = transactions.len() as u64;
        let undecodable = transactions.iter().filter(|it| it.is_undecodable()).count() as u64;
        if !self.state.caught_up && self.state.oldest_did.is_none() {
            let documents = transactions.iter().filter_map(Transaction::published);
            let mut addresses = documents.map(Published::key).filter(|key| key.is_address());
            self.state.oldest_did = addresses.next().map(SubjectKey::to_id);
        }
        if may_be_stored {
            let mut held = Vec::new();
            for some in transactions.chunks(CONCURRENT_READS) {
                held.extend(
                    try_join_all(some.iter().map(|it| self.indexer.store.holds(it))).await?,
                );
            }
            let mut held = held.into_iter();
            transactions.retain(|_| held.next() != Some(true));
        }
        self.edit(transactions.into_iter().map(|it| Edit::Add(it.into()))).await?;
        summary.transactions += count;
        summary.undecodable += undecodable;
        Ok(())
    }

    /// Orphans the stored blocks that the node's chain does not have. `read` saves asking for some.
    async fn orphan_strays(
        &self,
        mut stored: Vec<KnownBlock>,
        read: &[Block],
        reader: &BlockReader,
        summary: &mut Summary,
    ) -> Result<()> {
        let mut canonical: HashSet<_> = read.iter().map(|it| (it.number.0, it.hash)).collect();
        let blocks = stored.iter().filter_map(|known| known.number.zip(known.hash));
        let mut others = Vec::from_iter(blocks.filter(|it| !canonical.contains(it)).map(|it| it.0));
        others.dedup();
        let note = |block: Block| {
            canonical.insert((block.number.0, block.hash));
            reader.check_header(&block)
        };
        reader.node.visit_blocks(&others, note).await?;
        stored.retain(|it| it.number.zip(it.hash).is_some_and(|block| !canonical.contains(&block)));
        self.orphan(stored, summary).await
    }

    /// Orphans the newest block first, so that each can record the block before it on its fork.
    pub async fn orphan(&self, lost: Vec<KnownBlock>, summary: &mut Summary) -> Result<()> {
        let mut blocks = BTreeMap::<_, Vec<_>>::new();
        for known in lost {
            blocks.entry((known.number.unwrap_or(0), known.hash)).or_default().push(known);
        }
        for ((number, hash), known) in blocks.into_iter().rev() {
            let previous = self.indexer.store.block_at_or_before(number.saturating_sub(1)).await?;
            let follows = previous.and_then(|block| block.hash).filter(|it| Some(*it) != hash);
            let count = known.len() as u64;
            self.edit(known.into_iter().map(|known| Edit::Orphan(known, follows))).await?;
            summary.orphaned += count;
        }
        Ok(())
    }
}
