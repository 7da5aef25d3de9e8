//! Checks a block against its hash. The hash covers the header, the header covers the receipts,
//! and the receipts hold every ID transaction.

use alloy_trie::{EMPTY_ROOT_HASH, HashBuilder, Nibbles};

use super::rlp::{self, Unusable};
use super::{Block, Receipt};
use crate::did::{BlockHash, Network};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum BlockFault {
    #[error("its header lacks a usable `{0}`")]
    IncompleteHeader(&'static str),
    #[error("its header does not give its hash, but {0}")]
    WrongHash(BlockHash),
    #[error("the receipt of its transaction {index} lacks a usable `{member}`")]
    IncompleteReceipt { index: usize, member: &'static str },
    #[error("it lists no transactions, and its `receiptsRoot` says that it has some")]
    NotEmpty,
    #[error(
        "its receipts do not give its `receiptsRoot`, so a transaction or a `didLog` is missing or altered"
    )]
    WrongReceipts,
    #[error("the `didLog` of its transaction {0} names another transaction")]
    WrongTxid(usize),
}

pub fn verify_header(block: &Block) -> Result<(), BlockFault> {
    receipts_root(block).map(drop)
}

/// Takes a block's receipts in order, one at a time, since together they may not fit in memory.
#[derive(Default)]
pub struct ReceiptsHasher {
    trie: HashBuilder,
    count: usize,
    /// The trie takes its keys in order, and that of index 0 comes after that of index 127.
    first: Option<Vec<u8>>,
    incomplete: Option<BlockFault>,
    wrong_txid: Option<usize>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct ReceiptsDigest {
    root: Result<[u8; 32], BlockFault>,
    wrong_txid: Option<usize>,
}

impl ReceiptsHasher {
    /// `listed` is the transaction's hash in the block. Returns the size of the receipt.
    pub fn add(&mut self, listed: &str, receipt: &Receipt) -> usize {
        let index = self.count;
        self.count += 1;
        // Txids come from the block's list of hashes, which `receiptsRoot` does not cover.
        if let Some(log) = receipt.proven_log()
            && rlp::word("", log.transaction_hash.as_deref()) != rlp::word("", Some(listed))
        {
            self.wrong_txid.get_or_insert(index);
        }
        let encoded = receipt.encode().unwrap_or_else(|Unusable(member)| {
            self.incomplete.get_or_insert(BlockFault::IncompleteReceipt { index, member });
            Vec::new()
        });
        let size = encoded.len();
        if index > 0x7f {
            self.add_first();
        }
        match index {
            0 => self.first = Some(encoded),
            _ => self.add_leaf(index, &encoded),
        }
        size
    }

    pub fn finish(mut self) -> ReceiptsDigest {
        self.add_first();
        let root = self.incomplete.map_or_else(|| Ok(self.trie.root().0), Err);
        ReceiptsDigest { root, wrong_txid: self.wrong_txid }
    }

    fn add_first(&mut self) {
        if let Some(encoded) = self.first.take() {
            self.add_leaf(0, &encoded);
        }
    }

    fn add_leaf(&mut self, index: usize, encoded: &[u8]) {
        self.trie.add_leaf(Nibbles::unpack(alloy_rlp::encode_fixed_size(&index)), encoded);
    }
}

/// Checks the header, and the receipts of the block's transactions.
pub fn verify_receipts(block: &Block, receipts: &ReceiptsDigest) -> Result<(), BlockFault> {
    match receipts_root(block)? == receipts.root.clone()? {
        true => receipts.wrong_txid.map_or(Ok(()), |index| Err(BlockFault::WrongTxid(index))),
        false if block.transactions.is_empty() => Err(BlockFault::NotEmpty),
        false => Err(BlockFault::WrongReceipts),
    }
}

/// Returns the header's `receiptsRoot`, after checking the header against the block's hash.
fn receipts_root(block: &Block) -> Result<[u8; 32], BlockFault> {
    // A public network's genesis is recognised by its hash, and is known to have no transactions.
    if block.number.0 == 0 && Network::of(block.hash) != Network::Private {
        return Ok(EMPTY_ROOT_HASH.0);
    }
    let header =
        block.header.as_ref().map_err(|Unusable(member)| BlockFault::IncompleteHeader(member))?;
    match header.hash {
        hash if hash == block.hash => Ok(header.receipts_root),
        other => Err(BlockFault::WrongHash(other)),
    }
}
