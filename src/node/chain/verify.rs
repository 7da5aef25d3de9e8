//! Checks a block against its hash. The hash covers the header, the header covers the receipts,
//! and the receipts hold every ID transaction.

use alloy_trie::EMPTY_ROOT_HASH;
use alloy_trie::root::ordered_trie_root_encoded;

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
        "its receipts do not give its `receiptsRoot`, so a transaction or a `didLog` is missing or altered; a node needs `--syncmode full`"
    )]
    WrongReceipts,
    #[error("the `didLog` of its transaction {0} names another transaction")]
    WrongTxid(usize),
}

pub fn verify_header(block: &Block) -> Result<(), BlockFault> {
    receipts_root(block).map(drop)
}

/// Checks the header and `receipts`, which must be those of the block's transactions, in order.
pub fn verify_receipts<'a>(
    block: &Block,
    receipts: impl Iterator<Item = &'a Receipt> + Clone,
) -> Result<(), BlockFault> {
    let root = receipts_root(block)?;
    let encode = |(index, receipt): (usize, &Receipt)| {
        receipt.encode().map_err(|Unusable(member)| BlockFault::IncompleteReceipt { index, member })
    };
    let encoded = receipts.clone().enumerate().map(encode).collect::<Result<Vec<_>, _>>()?;
    if ordered_trie_root_encoded(&encoded).0 != root {
        return Err(if encoded.is_empty() {
            BlockFault::NotEmpty
        } else {
            BlockFault::WrongReceipts
        });
    }
    // Txids come from the block's list of hashes, which `receiptsRoot` does not cover.
    for (index, (listed, receipt)) in block.transactions.iter().zip(receipts).enumerate() {
        if let Some(log) = receipt.proven_log()
            && rlp::word("", log.transaction_hash.as_deref()) != rlp::word("", Some(listed))
        {
            return Err(BlockFault::WrongTxid(index));
        }
    }
    Ok(())
}

/// Returns the header's `receiptsRoot`, after checking the header against the block's hash.
fn receipts_root(block: &Block) -> Result<[u8; 32], BlockFault> {
    // A public network's genesis is recognised by its hash, and is known to have no transactions.
    if block.number.0 == 0 && Network::of(block.hash) != Network::Private {
        return Ok(EMPTY_ROOT_HASH.0);
    }
    let header =
        block.header.as_ref().map_err(|Unusable(member)| BlockFault::IncompleteHeader(member))?;
    match header.hash() {
        hash if hash == block.hash => Ok(header.receipts_root),
        other => Err(BlockFault::WrongHash(other)),
    }
}
