//! A stretch of the chain: the blocks that were read of it, and its ID transactions.

use std::collections::{HashSet, VecDeque};
use std::ops::RangeInclusive;

use crate::did::{Transaction, Txid};
use crate::ingest::spool::{BYTES_AT_ONCE, Spool, SpoolRange};
use crate::ingest::{IngestError, Result};
use crate::node::{Block, DidLog, Node, verify_header};
use crate::store::{Canonicity, KnownBlock, Store};

#[derive(Default)]
pub(in crate::ingest) struct Span {
    /// The block before the span.
    pub parent: Option<Block>,
    /// Each block that is left out has the state of the one before it.
    pub blocks: Vec<Block>,
    /// The blocks that should have been checked but could not be, each range with the cause.
    pub unchecked: Vec<(RangeInclusive<u64>, String)>,
    /// The first block that has an ID transaction and its parent's state, which none should have.
    pub unchanged_state: Option<u64>,
    /// Each with the position of its block in `blocks`.
    logs: VecDeque<(usize, Logged)>,
    pub(super) spool: Spool,
    pub(super) receipt_bytes: usize,
}

/// The ID transactions of one block.
pub(super) struct Logs {
    pub found: Vec<Logged>,
    /// Why they are taken on the node's word, if they are.
    pub unchecked: Option<String>,
}

#[derive(Clone)]
pub(super) struct Logged {
    pub txid: Txid,
    pub index: usize,
    /// The `didLog`, as JSON.
    pub log: SpoolRange,
}

impl Span {
    pub(super) fn after(parent: Option<Block>) -> Self {
        Self { parent, ..Self::default() }
    }

    pub(super) fn last(&self) -> Option<&Block> {
        self.blocks.last().or(self.parent.as_ref())
    }

    pub(super) fn is_full(&self) -> bool {
        self.receipt_bytes >= BYTES_AT_ONCE
    }

    pub(super) fn push(&mut self, block: Block, logs: Logs) {
        if !logs.found.is_empty() && self.last().is_some_and(|last| last.has_state_of(&block)) {
            self.unchanged_state.get_or_insert(block.number.0);
        }
        if let Some(cause) = logs.unchecked {
            // What was skipped after a header that fails was skipped on the node's word.
            let failed = self
                .last()
                .filter(|it| [it, &block].map(|it| verify_header(it).is_ok()) == [false; 2]);
            let (first, last) =
                (failed.map_or(block.number.0, |it| it.number.0 + 1), block.number.0);
            match self.unchecked.last_mut() {
                Some((range, _)) if range.end() + 1 == first => *range = *range.start()..=last,
                _ => self.unchecked.push((first..=last, cause)),
            }
        }
        self.logs.extend(logs.found.into_iter().map(|logged| (self.blocks.len(), logged)));
        self.blocks.push(block);
    }

    /// The numbers of its blocks, whether or not they were read.
    pub fn numbers(&self) -> RangeInclusive<u64> {
        let first = self.parent.as_ref().map_or(0, |parent| parent.number.0 + 1);
        first..=self.last().map_or(0, |last| last.number.0)
    }

    pub fn first_skipped(&self) -> Option<u64> {
        let mut expected = self.numbers().zip(&self.blocks);
        expected.find(|(number, block)| block.number.0 != *number).map(|(number, _)| number)
    }

    /// Whether the headers of its [`Span::landmarks`] vouch for its transactions.
    pub fn is_proven(&self) -> bool {
        let mut blocks = self.parent.iter().chain(&self.blocks);
        self.unchecked.is_empty() && blocks.all(|block| verify_header(block).is_ok())
    }

    /// A node that has the same of these blocks has the same transactions, up to the last of them:
    /// the two ends, and each block that changes the state, whose hash covers its parent's state.
    pub fn landmarks(&self, through: u64) -> Vec<&Block> {
        let all = self.parent.iter().chain(&self.blocks);
        let all = Vec::from_iter(all.take_while(|block| block.number.0 <= through));
        let is_landmark = |&(at, block): &(usize, &&Block)| {
            let is_idle =
                |before: &Block| block.has_state_of(before) && block.transactions.is_empty();
            at == 0 || at + 1 == all.len() || !is_idle(all[at - 1])
        };
        all.iter().enumerate().filter(is_landmark).map(|(_, block)| *block).collect()
    }

    pub fn has_transactions(&self) -> bool {
        !self.logs.is_empty()
    }

    /// Takes out the next transactions, as many as are fit to hold in memory. `None` after the last.
    pub fn next_transactions(&mut self) -> Result<Option<Vec<Transaction>>> {
        let (mut transactions, mut bytes) = (Vec::new(), 0);
        while bytes < BYTES_AT_ONCE
            && let Some((position, logged)) = self.logs.pop_front()
        {
            bytes += logged.log.length;
            transactions.push(self.decode(position, logged)?);
        }
        Ok((!transactions.is_empty()).then_some(transactions))
    }

    pub fn find(&mut self, txid: &Txid) -> Result<Option<Transaction>> {
        let found = self.logs.iter().find(|(_, logged)| logged.txid == *txid).cloned();
        found.map(|(position, logged)| self.decode(position, logged)).transpose()
    }

    fn decode(
        &mut self,
        position: usize,
        Logged { txid, index, log }: Logged,
    ) -> Result<Transaction> {
        let log: DidLog = serde_json::from_str(&self.spool.read(log)?)
            .map_err(|error| IngestError::Spool(error.into()))?;
        Ok(log.to_transaction(txid, &self.blocks[position], index as u64))
    }

    /// Drops the transactions that the store has, and returns what it has in blocks that the span
    /// does not have.
    pub async fn subtract(&mut self, store: &Store, node: &Node) -> Result<Vec<KnownBlock>> {
        let (first, last) = self.numbers().into_inner();
        let mut stored = store.blocks_between(first, last).await?;
        let known: HashSet<_> = stored.iter().map(|it| (&it.txid, it.hash)).collect();
        for (position, logged) in std::mem::take(&mut self.logs) {
            if !known.contains(&(&logged.txid, Some(self.blocks[position].hash)))
                && !is_stored_elsewhere(&logged.txid, store, node).await?
            {
                self.logs.push_back((position, logged));
            }
        }
        let read: HashSet<_> = self.blocks.iter().map(|block| block.hash).collect();
        stored.retain(|known| known.hash.is_some_and(|hash| !read.contains(&hash)));
        Ok(stored)
    }

    /// The block of the first transaction that is left.
    pub fn first_with_transaction(&self) -> Option<u64> {
        self.logs.front().map(|(position, _)| self.blocks[*position].number.0)
    }
}

/// An import may have given no block, and a hash that is in two blocks is stored in one of them.
async fn is_stored_elsewhere(txid: &Txid, store: &Store, node: &Node) -> Result<bool> {
    let mut copies = store.with_txid(txid).await?.into_iter().map(|(_, entry)| entry);
    let Some(copy) = copies.find(|it| it.canonicity == Canonicity::Canonical) else {
        return Ok(false);
    };
    let Some(hash) = copy.placement.hash else { return Ok(true) };
    let block = node.canonical_block(hash, copy.placement.number).await?;
    Ok(block.is_some_and(|block| block.index_of(txid).is_some()))
}
