//! Reads the ID transactions out of a node's blocks, and checks the blocks where the chain allows.

use std::str::FromStr;
use std::sync::Arc;

use super::{IngestError, Result};
use crate::did::{Transaction, Txid};
use crate::node::{Block, BlockFault, DidLog, Node, NodeError, Receipt};
use crate::node::{verify_header, verify_receipts};

#[derive(Debug, thiserror::Error)]
pub enum BlockError {
    #[error(transparent)]
    Fault(#[from] BlockFault),
    #[error("a receipt is missing: {0}")]
    NoReceipt(NodeError),
    #[error("the receipt of its transaction {0} belongs to another transaction or block")]
    ForeignReceipt(usize),
    #[error("it lists a malformed hash as its transaction {0}")]
    BadHash(usize),
    #[error(
        "a transaction of it is said to be in another block too, and no other node confirms that"
    )]
    Unconfirmed,
}

/// Block numbers as an operator gives them: in decimal, separated by commas.
#[derive(Debug, Clone, Default)]
pub struct BlockNumbers(pub Vec<u64>);

impl FromStr for BlockNumbers {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split(',').map(str::trim).filter(|number| !number.is_empty());
        let numbers: Result<_, _> = numbers.map(str::parse).collect();
        numbers.map(Self).map_err(|_| "give block numbers in decimal, separated by commas")
    }
}

#[derive(Clone)]
pub(super) struct BlockReader {
    pub node: Node,
    pub verifies: bool,
    /// Blocks that the operator allows to be stored unchecked if they fail their checks.
    pub trusted: Arc<[u64]>,
    /// The other nodes. If there are any, one must confirm a block with a repeated transaction.
    pub witnesses: Vec<Node>,
}

/// Consecutive blocks and their ID transactions.
#[derive(Default)]
pub(super) struct Span {
    pub blocks: Vec<Block>,
    pub transactions: Vec<Transaction>,
    /// The numbers of the blocks that should have been checked but could not be.
    pub unchecked: Vec<u64>,
    /// Why the span ends before the last block that was asked for.
    pub error: Option<IngestError>,
}

impl BlockReader {
    /// Fetches blocks that must exist, and checks their headers if the chain allows.
    pub async fn headers(&self, numbers: &[u64]) -> Result<Vec<Block>> {
        let blocks = self.node.blocks(numbers).await?;
        for block in blocks.iter().filter(|block| self.verifies && !self.trusts(block)) {
            verify_header(block).map_err(|fault| self.refusal(block, fault.into()))?;
        }
        Ok(blocks)
    }

    pub async fn header(&self, number: u64) -> Result<Block> {
        self.headers(&[number]).await?.pop().ok_or(IngestError::Forked(number))
    }

    /// Reads the blocks in order, and stops at the first that fails.
    pub async fn read(&self, mut blocks: Vec<Block>) -> Span {
        let mut span = Span::default();
        let mut receipts = match self.node.receipts(&blocks).await {
            Ok(receipts) => receipts.into_iter(),
            Err(error) => {
                blocks.truncate(blocks.iter().take_while(|it| it.transactions.is_empty()).count());
                span.error = Some(error.into());
                Vec::new().into_iter()
            }
        };
        for (position, block) in blocks.iter().enumerate() {
            let own = receipts.by_ref().take(block.transactions.len()).collect();
            if let Err(error) = self.read_block(block, own, &mut span).await {
                span.error = Some(error);
                blocks.truncate(position);
                break;
            }
        }
        Span { blocks, ..span }
    }

    async fn read_block(
        &self,
        block: &Block,
        receipts: Vec<Result<Receipt, NodeError>>,
        span: &mut Span,
    ) -> Result<()> {
        let (receipts, outcome) = check_receipts(block, receipts);
        let logs = match outcome {
            Ok(()) if self.verifies => {
                receipts.iter().map(|it| it.as_ref()?.proven_log()).collect()
            }
            Err(cause) if self.trusts(block) => {
                self.note_unchecked(block, &cause, span);
                own_logs(block, &receipts)
            }
            Err(BlockError::NoReceipt(cause)) => {
                return Err(IngestError::NoReceipt { number: block.number.0, cause });
            }
            Err(cause) if self.verifies => {
                if !self.is_explained_by_repeats(block, &receipts).await? {
                    return Err(self.refusal(block, cause));
                }
                self.note_unchecked(block, &"a transaction of it is in another block too", span);
                own_logs(block, &receipts)
            }
            _ => {
                self.other_blocks_named(block, &receipts).await?;
                own_logs(block, &receipts)
            }
        };
        let transactions = transactions_of(block, logs).map_err(|it| self.refusal(block, it))?;
        span.transactions.extend(transactions);
        Ok(())
    }

    /// A transaction hash can be in two blocks of one chain. The node keeps one receipt per hash,
    /// so one block's receipts cannot be checked. We accept such a block if the other block
    /// supports the receipt and, when there are other nodes, one of them gives the same data.
    async fn is_explained_by_repeats(
        &self,
        block: &Block,
        receipts: &[Option<Receipt>],
    ) -> Result<bool> {
        if verify_header(block).is_err() {
            return Ok(false);
        }
        let others = self.other_blocks_named(block, receipts).await?;
        if others.is_empty() {
            return Ok(false);
        }
        for other in &others {
            let theirs = self.node.receipts(std::slice::from_ref(other)).await?;
            let (theirs, outcome) = check_receipts(other, theirs);
            let names_a_later_block = |receipt: &Receipt| receipt.block_number > Some(other.number);
            if outcome.is_err() && !theirs.iter().flatten().any(names_a_later_block) {
                return Ok(false);
            }
        }
        if self.witnesses.is_empty() {
            return Ok(true);
        }
        for witness in &self.witnesses {
            if confirms(witness, block, receipts).await.unwrap_or(false) {
                return Ok(true);
            }
        }
        Err(self.refusal(block, BlockError::Unconfirmed))
    }

    /// The other blocks that `block`'s receipts name. Each must hold its receipt's transaction.
    async fn other_blocks_named(
        &self,
        block: &Block,
        receipts: &[Option<Receipt>],
    ) -> Result<Vec<Block>> {
        let mut others = Vec::new();
        for (index, (hash, receipt)) in block.transactions.iter().zip(receipts).enumerate() {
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
        }
        // If `block` is no longer canonical, a reorganisation may have moved the transaction.
        let number = Some(block.number.0);
        if !others.is_empty() && self.node.canonical_block(block.hash, number).await?.is_none() {
            return Err(IngestError::Forked(block.number.0));
        }
        others.dedup_by_key(|other| other.hash);
        Ok(others)
    }

    fn trusts(&self, block: &Block) -> bool {
        self.trusted.contains(&block.number.0)
    }

    fn note_unchecked(&self, block: &Block, cause: &dyn std::fmt::Display, span: &mut Span) {
        let (block, node) = (block.number.0, self.node.number());
        tracing::warn!(block, node, %cause, "taking a block on the node's word");
        span.unchecked.push(block);
    }

    fn refusal(&self, block: &Block, cause: BlockError) -> IngestError {
        IngestError::BadBlock { number: block.number.0, node: self.node.number(), cause }
    }
}

/// Returns each transaction's receipt, if the node gave one, and the result of checking them all.
fn check_receipts(
    block: &Block,
    receipts: Vec<Result<Receipt, NodeError>>,
) -> (Vec<Option<Receipt>>, Result<(), BlockError>) {
    let missing = receipts.iter().find_map(|receipt| receipt.as_ref().err().cloned());
    let given = Vec::from_iter(receipts.into_iter().map(Result::ok));
    let outcome = match missing {
        Some(error) => Err(BlockError::NoReceipt(error)),
        None => verify_receipts(block, given.iter().flatten()).map_err(BlockError::Fault),
    };
    (given, outcome)
}

/// Whether another node gives the same transactions and receipts for the block.
async fn confirms(
    witness: &Node,
    block: &Block,
    receipts: &[Option<Receipt>],
) -> Result<bool, NodeError> {
    let theirs = witness.block(block.number.0).await?;
    if theirs.hash != block.hash || theirs.transactions != block.transactions {
        return Ok(false);
    }
    let their_receipts = witness.receipts(&[theirs]).await?;
    Ok(Vec::from_iter(their_receipts.into_iter().map(Result::ok)) == receipts)
}

fn is_for(receipt: &Receipt, hash: &str) -> bool {
    receipt.transaction_hash.as_ref().is_none_or(|named| named.eq_ignore_ascii_case(hash))
}

fn is_own(receipt: &Receipt, block: &Block, hash: &str) -> bool {
    is_for(receipt, hash) && receipt.block_hash.is_none_or(|named| named == block.hash)
}

/// The unchecked DID logs. A transaction in two blocks counts in the one that its receipt names.
fn own_logs<'a>(block: &Block, receipts: &'a [Option<Receipt>]) -> Vec<Option<&'a DidLog>> {
    let log = |(hash, receipt): (&String, &'a Option<Receipt>)| {
        receipt.as_ref().filter(|receipt| is_own(receipt, block, hash))?.accepted_log()
    };
    block.transactions.iter().zip(receipts).map(log).collect()
}

fn transactions_of(
    block: &Block,
    logs: Vec<Option<&DidLog>>,
) -> Result<Vec<Transaction>, BlockError> {
    let mut transactions = Vec::new();
    for (index, (hash, log)) in block.transactions.iter().zip(logs).enumerate() {
        let Some(log) = log else { continue };
        let txid: Txid = hash.parse().map_err(|_| BlockError::BadHash(index))?;
        transactions.push(log.to_transaction(txid, block, index as u64));
    }
    Ok(transactions)
}
