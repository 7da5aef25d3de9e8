//! The parts of the node's answers that matter here.

use serde::Deserialize;

use super::DidLog;
use crate::did::{BlockHash, Quantity, Time, Txid};

#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Block {
    pub number: Quantity,
    pub hash: BlockHash,
    pub parent_hash: BlockHash,
    timestamp: Quantity,
    /// Their hashes.
    pub transactions: Vec<String>,
}

impl Block {
    /// Where it holds the transaction.
    pub fn index_of(&self, txid: &Txid) -> Option<u64> {
        (0..)
            .zip(&self.transactions)
            .find(|(_, hash)| txid.is_named_by(hash))
            .map(|(index, _)| index)
    }

    pub fn time(&self) -> Time {
        Time::from_seconds(i64::try_from(self.timestamp.0).unwrap_or(i64::MAX))
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Receipt {
    pub block_hash: Option<BlockHash>,
    pub transaction_hash: Option<String>,
    status: Option<Quantity>,
    did_log: Option<DidLog>,
}

impl Receipt {
    /// The node itself indexes only the logs of transactions that succeeded.
    pub fn accepted_log(&self) -> Option<&DidLog> {
        let succeeded = self.status.is_none_or(|status| status.0 == 1);
        self.did_log.as_ref().filter(|log| succeeded && !log.removed && !log.is_blank())
    }
}
