//! Asks a node for blocks and receipts.

use serde_json::json;

use super::transport::{Call, Expect, required};
use super::{Block, Node, NodeError, Receipt, Result, WithStatus};
use crate::did::{BlockHash, Transaction, Txid};

impl Node {
    /// Fails if the node does not have the block.
    pub async fn block(&self, number: u64) -> Result<Block> {
        self.blocks(&[number]).await?.pop().ok_or_else(|| NodeError::failed("it gave no block"))
    }

    /// Returns the blocks in the order asked. Fails if the node lacks any of them.
    pub async fn blocks(&self, numbers: &[u64]) -> Result<Vec<Block>> {
        let calls = Vec::from_iter(numbers.iter().map(|it| block_call(*it, Expect::Value)));
        let mut blocks = Vec::with_capacity(numbers.len());
        for (answer, number) in self.call_all::<Block>(&calls).await?.into_iter().zip(numbers) {
            let block = required(answer)?;
            if block.number.0 != *number {
                return Err(NodeError::failed(format!("it gave another block for block {number}")));
            }
            blocks.push(block);
        }
        Block::hash_headers(&mut blocks);
        Ok(blocks)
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

    /// The receipt of each transaction of these blocks, in order, or why the node did not give it.
    pub async fn receipts(&self, blocks: &[Block]) -> Result<Vec<Result<Receipt>>> {
        let hashes = blocks.iter().flat_map(|block| &block.transactions);
        let calls = Vec::from_iter(hashes.map(|hash| receipt_call(hash, Expect::Value)));
        Ok(self.call_all(&calls).await?.into_iter().map(required).collect())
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
    Call::new("eth_getBlockByNumber", format!(r#"["{number:#x}",false]"#), expect)
}

fn receipt_call(hash: &str, expect: Expect) -> Call {
    Call::new("eth_getTransactionReceipt", json!([hash]), expect)
}
