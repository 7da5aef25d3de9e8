//! Holds a block's receipts to its header, and decides which of their logs count.

use super::span::{Logged, Logs};
use super::{BlockError, BlockReader, Span};
use crate::ingest::spool::SpoolRange;
use crate::ingest::{IngestError, Result};
use crate::node::verify_receipts;
use crate::node::{Block, Node, NodeError, Receipt, Receipts, ReceiptsDigest, ReceiptsHasher};
use crate::util::json::to_json;

/// What is kept in memory of a block's receipts.
struct Gathered {
    /// Without their contents. `None` for one that the node did not give.
    receipts: Vec<Option<Receipt>>,
    digest: ReceiptsDigest,
    /// The index of each ID transaction, its log, and whether the node marks that as removed.
    logs: Vec<(usize, SpoolRange, bool)>,
    /// Why a receipt is missing, where that is allowed.
    missing: Option<NodeError>,
}

impl Gathered {
    async fn next(
        block: &Block,
        source: &mut Receipts,
        span: &mut Span,
        may_lack: bool,
    ) -> Result<Self> {
        let (mut hasher, mut missing) = (ReceiptsHasher::default(), None);
        let (mut receipts, mut logs) = (Vec::new(), Vec::new());
        for (index, hash) in block.transactions.iter().enumerate() {
            receipts.push(match source.next().await? {
                Ok(receipt) => {
                    span.receipt_bytes += hasher.add(hash, &receipt);
                    if let Some(log) = receipt.proven_log() {
                        logs.push((index, span.spool.write(&to_json(log))?, log.removed));
                    }
                    Some(receipt.without_contents())
                }
                Err(cause) if may_lack => {
                    missing = Some(cause);
                    None
                }
                Err(cause) => return Err(IngestError::NoReceipt { number: block.number.0, cause }),
            });
        }
        Ok(Self { receipts, digest: hasher.finish(), logs, missing })
    }

    async fn from(node: &Node, block: &Block) -> Result<Self> {
        let mut receipts = node.receipts(std::slice::from_ref(block));
        Self::next(block, &mut receipts, &mut Span::default(), false).await
    }
}

impl BlockReader {
    /// Takes the block's receipts from `source`, and puts their logs in the span's spool.
    pub(super) async fn read_logs(
        &self,
        block: &Block,
        source: &mut Receipts,
        span: &mut Span,
    ) -> Result<Logs> {
        // In a range, a node's passing failure would lose a transaction.
        let is_named_alone = self.rules.trusted.0.contains(&(block.number.0..=block.number.0));
        let gathered = Gathered::next(block, source, span, is_named_alone).await?;
        let unchecked = match (&gathered.missing, verify_receipts(block, &gathered.digest)) {
            (Some(cause), _) => Some(format!("a receipt is missing: {cause}")),
            (None, Err(fault)) if self.trusts(block) => Some(fault.to_string()),
            (None, _) if !self.verifies => {
                self.other_blocks_named(block, &gathered).await.map(|_| None)?
            }
            (None, Ok(())) => None,
            (None, Err(_)) if self.is_explained_by_repeats(block, &gathered).await? => {
                Some("a transaction of it is in another block too".into())
            }
            (None, Err(fault)) => return Err(self.refusal(block, fault)),
        };
        let mut found = Vec::new();
        for (index, log, is_removed) in gathered.logs {
            let (hash, receipt) = (&block.transactions[index], &gathered.receipts[index]);
            // Unchecked, a transaction that is in two blocks counts in the one that its receipt names.
            let is_own = !is_removed && receipt.as_ref().is_some_and(|it| is_own(it, block, hash));
            if is_own || (self.verifies && unchecked.is_none()) {
                let txid =
                    hash.parse().map_err(|_| self.refusal(block, BlockError::BadHash(index)))?;
                found.push(Logged { txid, index, log });
            }
        }
        Ok(Logs { found, unchecked })
    }

    /// A transaction hash can be in two blocks of one chain. The node keeps one receipt per hash,
    /// so one block's receipts cannot be checked. We accept such a block if the other block
    /// supports the receipt and, when there are other nodes, one of them gives the same data.
    async fn is_explained_by_repeats(&self, block: &Block, ours: &Gathered) -> Result<bool> {
        let others = self.other_blocks_named(block, ours).await?;
        if others.is_empty() {
            return Ok(false);
        }
        for other in &others {
            let Gathered { receipts, digest, .. } = Gathered::from(&self.node, other).await?;
            let names_a_later_block = |receipt: &Receipt| receipt.block_number > Some(other.number);
            if verify_receipts(other, &digest).is_err()
                && !receipts.iter().flatten().any(names_a_later_block)
            {
                return Ok(false);
            }
        }
        for witness in &self.witnesses {
            if confirms(witness, block, ours).await.unwrap_or(false) {
                return Ok(true);
            }
        }
        if self.witnesses.is_empty() {
            Ok(true)
        } else {
            Err(self.refusal(block, BlockError::Unconfirmed))
        }
    }

    /// The other blocks that `block`'s receipts name. Each must hold its receipt's transaction.
    async fn other_blocks_named(&self, block: &Block, ours: &Gathered) -> Result<Vec<Block>> {
        let mut others = Vec::new();
        for (index, (hash, receipt)) in block.transactions.iter().zip(&ours.receipts).enumerate() {
            let Some(receipt) = receipt.as_ref().filter(|it| !is_own(it, block, hash)) else {
                continue;
            };
            let other = match hash.parse() {
                Ok(txid) if is_for(receipt, hash) => {
                    self.node.block_holding(&txid, receipt).await?
                }
                _ => None,
            };
            let other = other.ok_or_else(|| self.refusal(block, BlockError::ForeignReceipt(index)));
            others.push(other?);
            others.dedup_by_key(|other| other.hash);
        }
        // If `block` is no longer canonical, a reorganisation may have moved the transaction.
        let number = Some(block.number.0);
        if !others.is_empty() && self.node.canonical_block(block.hash, number).await?.is_none() {
            return Err(IngestError::Forked(block.number.0));
        }
        Ok(others)
    }
}

/// Whether another node gives the same transactions and receipts for the block.
async fn confirms(witness: &Node, block: &Block, ours: &Gathered) -> Result<bool> {
    let theirs = witness.block(block.number.0).await?;
    if theirs.hash != block.hash || theirs.transactions != block.transactions {
        return Ok(false);
    }
    let theirs = Gathered::from(witness, &theirs).await?;
    Ok(theirs.digest == ours.digest
        && theirs.receipts == ours.receipts
        && theirs.logs.iter().map(|log| log.2).eq(ours.logs.iter().map(|log| log.2)))
}

fn is_for(receipt: &Receipt, hash: &str) -> bool {
    receipt.transaction_hash.as_ref().is_none_or(|named| named.eq_ignore_ascii_case(hash))
}

fn is_own(receipt: &Receipt, block: &Block, hash: &str) -> bool {
    is_for(receipt, hash) && receipt.block_hash.is_none_or(|named| named == block.hash)
}
