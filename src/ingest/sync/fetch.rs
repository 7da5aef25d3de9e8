//! Reads runs of blocks from the node, several at once, and decodes their ID transactions.

use futures_util::{Stream, StreamExt, stream};
use tokio::task::JoinSet;

use crate::did::{BlockHash, Transaction, Txid};
use crate::ingest::{IngestError, Result};
use crate::node::{Block, Node, NodeError};

pub(super) const SPAN_BLOCKS: u64 = 250;
const CONCURRENT_SPANS: usize = 4;

/// Consecutive blocks, at least one.
pub(super) struct Span {
    pub blocks: Vec<Block>,
    pub transactions: Vec<Transaction>,
}

impl Span {
    pub fn last_number(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.number.0)
    }
}

/// In order. Each is read by a task of its own, so reading goes on while the caller writes.
pub(super) fn spans(node: Node, first: u64, last: u64) -> impl Stream<Item = Result<Span>> {
    let read = move |start: u64| {
        // A `JoinSet` stops its task when it is dropped.
        let mut task = JoinSet::new();
        task.spawn(span(node.clone(), start, last.min(start.saturating_add(SPAN_BLOCKS - 1))));
        async move { task.join_next().await.ok_or(IngestError::Forked(start))?? }
    };
    stream::iter((first..=last).step_by(SPAN_BLOCKS as usize)).map(read).buffered(CONCURRENT_SPANS)
}

async fn span(node: Node, first: u64, last: u64) -> Result<Span> {
    let blocks = node.blocks(&Vec::from_iter(first..=last)).await?;
    let mut places = Vec::new();
    for block in &blocks {
        places.extend(
            (0..).zip(&block.transactions).map(|(index, hash)| (block, index, hash.as_str())),
        );
    }
    let hashes: Vec<_> = places.iter().map(|place| place.2).collect();
    let mut transactions = Vec::new();
    for ((block, index, hash), receipt) in places.into_iter().zip(node.receipts(&hashes).await?) {
        let txid: Txid =
            hash.parse().map_err(|_| NodeError::Failed("it gave a bad hash".into()))?;
        if receipt.transaction_hash.as_ref().is_some_and(|other| !other.eq_ignore_ascii_case(hash))
        {
            return Err(IngestError::Forked(block.number.0));
        }
        match (receipt.block_hash.filter(|other| *other != block.hash), receipt.accepted_log()) {
            (Some(other), _) if is_in_both(&node, &txid, [block.hash, other]).await? => {}
            (Some(_), _) => return Err(IngestError::Forked(block.number.0)),
            (None, Some(log)) => transactions.push(log.to_transaction(txid, block, index)),
            (None, None) => {}
        }
    }
    Ok(Span { blocks, transactions })
}

/// A hash can stand in two blocks of one chain. The node keeps one receipt for it, so the
/// transaction is stored in the block that the receipt names.
async fn is_in_both(node: &Node, txid: &Txid, blocks: [BlockHash; 2]) -> Result<bool> {
    for hash in blocks {
        let block = node.canonical_block(Some(hash)).await?;
        if block.is_none_or(|block| block.index_of(txid).is_none()) {
            return Ok(false);
        }
    }
    Ok(true)
}
