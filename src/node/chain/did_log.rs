//! The `didLog` of a receipt, which carries an ID transaction's operation.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};

use super::Block;
use crate::did::{
    Content, Header, Operation, OperationKind, OperationProof, Placement, Transaction, Txid,
    excerpt,
};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct DidLog {
    /// The DID, or the credential's id.
    pub did: String,
    pub operation: String,
    pub data: Option<String>,
    pub transaction_hash: Option<String>,
    pub removed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum DataError {
    #[error("the log's data is not Base64")]
    NotBase64,
    #[error("the log's data ends inside a string")]
    Truncated,
    #[error("a string in the log's data is not UTF-8")]
    NotUtf8,
}

impl DidLog {
    pub(super) fn is_blank(&self) -> bool {
        self.did.is_empty() && self.data.as_ref().is_none_or(String::is_empty)
    }

    pub(super) fn bytes(&self) -> Result<Vec<u8>, DataError> {
        let data = self.data.as_deref().unwrap_or_default();
        BASE64_STANDARD.decode(data).map_err(|_| DataError::NotBase64)
    }

    pub fn decode(&self) -> Result<Operation, DataError> {
        let bytes = self.bytes()?;
        let mut unread = bytes.as_slice();
        let mut next = || take_string(&mut unread);
        let (specification, operation) = (next()?, next()?);
        let kind = operation.parse().ok();
        let previous_txid = (kind == Some(OperationKind::Update)).then(&mut next).transpose()?;
        let ticket = (kind == Some(OperationKind::Transfer)).then(&mut next).transpose()?;
        Ok(Operation {
            header: Header { specification, operation, previous_txid, ticket },
            payload: next()?,
            proof: OperationProof {
                kind: Some(next()?).filter(|kind| !kind.is_empty()),
                verification_method: next()?,
                signature: next()?,
            },
        })
    }

    /// `None` if the block does not hold the transaction.
    pub fn to_transaction_in(&self, block: &Block, txid: &Txid) -> Option<Transaction> {
        Some(self.to_transaction(txid.clone(), block, block.index_of(txid)?))
    }

    /// An operation that cannot be decoded is kept and marked, since the chain accepted it.
    pub fn to_transaction(&self, txid: Txid, block: &Block, index: u64) -> Transaction {
        let (operation, content) = match self.decode() {
            Ok(operation) => {
                let content = Content::decode_for(&self.did, &operation);
                (operation, content.map_err(|error| error.to_string()))
            }
            Err(error) => (self.placeholder(), Err(error.to_string())),
        };
        let content = content.unwrap_or_else(|cause| {
            let (block, subject) = (block.number.0, excerpt(&self.did));
            tracing::warn!(%txid, block, subject, cause, "keeping a transaction that cannot be decoded");
            Content::undecodable(&self.did)
        });
        let placement =
            Placement { number: Some(block.number.0), hash: Some(block.hash), index: Some(index) };
        Transaction { txid, timestamp: block.time(), operation, placement, content }
    }

    /// Stands in for an operation that cannot be decoded, and keeps its data as the payload.
    fn placeholder(&self) -> Operation {
        Operation {
            header: Header { operation: self.operation.clone(), ..Header::default() },
            payload: self.data.clone().unwrap_or_default(),
            ..Operation::default()
        }
    }
}

/// Reads a string that is prefixed with its length as a Bitcoin CompactSize integer.
fn take_string(unread: &mut &[u8]) -> Result<String, DataError> {
    let mut take = |count: usize| unread.split_off(..count).ok_or(DataError::Truncated);
    let little_endian =
        |bytes: &[u8]| bytes.iter().rev().fold(0, |sum, byte| sum << 8 | u64::from(*byte));
    let length = match little_endian(take(1)?) {
        0xfd => little_endian(take(2)?),
        0xfe => little_endian(take(4)?),
        0xff => little_endian(take(8)?),
        length => length,
    };
    let bytes = take(usize::try_from(length).unwrap_or(usize::MAX))?;
    String::from_utf8(bytes.to_vec()).map_err(|_| DataError::NotUtf8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_take_one_three_or_five_bytes() {
        for prefix in [&[2][..], &[0xfd, 2, 0], &[0xfe, 2, 0, 0, 0]] {
            let bytes = [prefix, b"hi!"].concat();
            assert_eq!(take_string(&mut bytes.as_slice()).unwrap(), "hi");
        }
    }

    #[test]
    fn a_length_past_the_end_allocates_nothing() {
        for bytes in [&[][..], &[5, b'a'], &[0xfd, 1], &[0xff; 9]] {
            assert_eq!(take_string(&mut &*bytes), Err(DataError::Truncated));
        }
    }
}
