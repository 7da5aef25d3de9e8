//! Asks a node for blocks and receipts.

use std::collections::VecDeque;

use serde_json::json;

use super::transport::{Answer, Call, Expect, required};
use super::{Block, Node, NodeError, Receipt, Result, WithStatus};
use crate::did::{BlockHash, Transaction, Txid};

const GET_BLOCK: &str = "eth_getBlockByNumber";
const GET_RECEIPT: &str = "eth_getTransactionReceipt";
/// A block's 100 million gas buy event logs of about 90 MB as JSON, which take 12 MB as RLP.
const LARGEST_RECEIPT: usize = 128 * 1024 * 1024;

/// The receipts of some blocks' transactions, in order, fetched a request at a time.
pub struct Receipts {
    node: Node,
    calls: VecDeque<Call>,
    fetched: VecDeque<Answer<Receipt>>,
}

impl Receipts {
    /// The inner error is why the node did not give this one receipt.
    pub async fn next(&mut self) -> Result<Result<Receipt>> {
        if self.fetched.is_empty() {
            self.fetched = match self.node.call_leading(self.calls.make_contiguous()).await {
                Err(NodeError::TooLarge(_)) => {
                    [self.node.call_through_file(&self.calls[0], LARGEST_RECEIPT).await].into()
                }
                answers => answers?.into(),
            };
            self.calls.drain(..self.fetched.len());
        }
        Ok(required(self.fetched.pop_front().unwrap_or(Ok(None))))
    }
}

impl Node {
    /// Fails if the node does not have the block.
    pub async fn block(&self, number: u64) -> Result<Block> {
        let block = self.leading_blocks(&[number]).await?.pop();
        block.ok_or_else(|| NodeError::failed("it gave no block"))
    }

    /// How many blocks to ask for in one request.
    pub fn blocks_per_request(&self) -> usize {
        self.batch_size_for(GET_BLOCK)
    }

    /// Returns as many of the blocks as one request gives, in the order asked, and at least one.
    pub async fn leading_blocks(&self, numbers: &[u64]) -> Result<Vec<Block>> {
        let calls = numbers.iter().map(|number| block_call(*number, Expect::Value));
        let calls = Vec::from_iter(calls.take(self.batch_size()));
        let check = |(answer, number): (Answer<Block>, &u64)| match required(answer)? {
            block if block.number.0 == *number => Ok(block),
            _ => Err(NodeError::failed(format!("it gave another block for block {number}"))),
        };
        self.call_leading(&calls).await?.into_iter().zip(numbers).map(check).collect()
    }

    /// Gives the blocks to `visit` in order, without holding them all.
    pub async fn visit_blocks<E: From<NodeError>>(
        &self,
        mut numbers: &[u64],
        mut visit: impl FnMut(Block) -> Result<(), E>,
    ) -> Result<(), E> {
        while !numbers.is_empty() {
            let blocks = self.leading_blocks(numbers).await?;
            numbers = &numbers[blocks.len()..];
            blocks.into_iter().try_for_each(&mut visit)?;
        }
        Ok(())
    }

    pub async fn block_by_number(&self, number: u64) -> Result<Option<Block>> {
        self.call(block_call(number, Expect::ValueOrNull)).await
    }

    pub async fn block_by_hash(&self, hash: BlockHash) -> Result<Option<Block>> {
        self.call(Call::new("eth_getBlockByHash", json!([hash, false]), Expect::ValueOrNull)).await
    }

    /// `None` if the block is unknown to the node or on a fork. Passing `number` avoids a call to
    /// `eth_getBlockByHash`, which a gateway may refuse.
    pub async fn canonical_block(
        &self,
        hash: BlockHash,
        number: Option<u64>,
    ) -> Result<Option<Block>> {
        let number = match number {
            Some(number) => Some(number),
            None => self.block_by_hash(hash).await?.map(|block| block.number.0),
        };
        let Some(number) = number else { return Ok(None) };
        Ok(self.block_by_number(number).await?.filter(|block| block.hash == hash))
    }

    /// The block that a receipt names, if it is canonical and holds the transaction.
    pub async fn block_holding(&self, txid: &Txid, receipt: &Receipt) -> Result<Option<Block>> {
        let Some(hash) = receipt.block_hash else { return Ok(None) };
        let block = self.canonical_block(hash, receipt.block_number.map(|it| it.0)).await?;
        Ok(block.filter(|block| block.index_of(txid).is_some()))
    }

    /// Like [`Node::block_holding`], but finding no such block counts as the node's failure.
    pub async fn block_of(&self, txid: &Txid, receipt: &Receipt) -> Result<Block> {
        let block = self.block_holding(txid, receipt).await?;
        block.ok_or_else(|| NodeError::failed("a receipt names a block that does not hold it"))
    }

    pub fn receipts(&self, blocks: &[Block]) -> Receipts {
        let hashes = blocks.iter().flat_map(|block| &block.transactions);
        let calls = hashes.map(|hash| receipt_call(hash, Expect::Value)).collect();
        Receipts { node: self.clone(), calls, fetched: VecDeque::new() }
    }

    /// `None` if the chain has no such transaction.
    pub async fn receipt(&self, txid: &Txid) -> Result<WithStatus<Option<Receipt>>> {
        let call = receipt_call(&format!("0x{txid}"), Expect::ValueOrNull);
        self.ask(vec![call]).await?.try_map(|mut answers| match answers.pop() {
            Some(Err(NodeError::InvalidParams(_))) if !txid.is_hash() => Ok(None),
            answer => self.parse(answer.unwrap_or(Ok(None))),
        })
    }

    /// Fetches an ID transaction, unchecked. `None` unless the canonical chain accepted it.
    pub async fn transaction(&self, txid: &Txid) -> Result<WithStatus<Option<Transaction>>> {
        let answered = self.receipt(txid).await?;
        let mut found = None;
        if let Some(receipt) = &answered.value
            && let Some(log) = receipt.accepted_log()
        {
            found = log.to_transaction_in(&self.block_of(txid, receipt).await?, txid);
        }
        Ok(answered.map(|_| found))
    }
}

pub(super) fn block_call(number: u64, expect: Expect) -> Call {
    Call::new(GET_BLOCK, format!(r#"["{number:#x}",false]"#), expect)
}

fn receipt_call(hash: &str, expect: Expect) -> Call {
    Call::new(GET_RECEIPT, json!([hash]), expect)
}
