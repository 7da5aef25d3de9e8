//! A transaction's receipt, and its encoding for the receipts trie.

use serde::Deserialize;

use super::DidLog;
use super::rlp::{self, List, Unusable};
use crate::did::{BlockHash, Quantity};

#[derive(Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Receipt {
    pub block_hash: Option<BlockHash>,
    pub block_number: Option<Quantity>,
    pub transaction_hash: Option<String>,
    /// The state root, which the receipts of the first few blocks have in place of a status.
    root: Option<String>,
    status: Option<Quantity>,
    cumulative_gas_used: Option<String>,
    logs_bloom: Option<String>,
    logs: Option<Vec<EventLog>>,
    pub(super) did_log: Option<DidLog>,
}

#[derive(Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
struct EventLog {
    address: Option<String>,
    topics: Vec<String>,
    data: Option<String>,
}

impl Receipt {
    /// The DID log of an unchecked receipt, unless the node marks the log as removed.
    pub fn accepted_log(&self) -> Option<&DidLog> {
        self.proven_log().filter(|log| !log.removed)
    }

    /// The DID log of a checked receipt, judged only by fields that the block's header covers. A
    /// failed transaction's log is ignored, as the node's own index ignores it.
    pub fn proven_log(&self) -> Option<&DidLog> {
        let succeeded = self.state_root().is_some() || self.status.is_none_or(|it| it.0 == 1);
        self.did_log.as_ref().filter(|log| succeeded && !log.is_blank())
    }

    /// Only what says whose receipt it is.
    pub fn without_contents(self) -> Self {
        let Self { block_hash, block_number, transaction_hash, .. } = self;
        Self { block_hash, block_number, transaction_hash, ..Self::default() }
    }

    fn state_root(&self) -> Option<[u8; 32]> {
        rlp::word("root", self.root.as_deref()).ok()
    }

    pub(super) fn encode(&self) -> Result<Vec<u8>, Unusable> {
        let mut receipt = List::default();
        match self.state_root() {
            Some(root) => receipt.push(root),
            None => receipt.push(self.status.ok_or(Unusable("status"))?.0),
        }
        receipt.push_number("cumulativeGasUsed", self.cumulative_gas_used.as_deref())?;
        receipt.push_data("logsBloom", self.logs_bloom.as_deref())?;
        let mut logs = List::default();
        for log in self.logs.iter().flatten() {
            logs.push_list(log.to_list()?);
        }
        receipt.push_list(logs);
        receipt.push_list(did_log_list(self.did_log.as_ref().unwrap_or(&DidLog::default()))?);
        Ok(receipt.encode())
    }
}

impl EventLog {
    fn to_list(&self) -> Result<List, Unusable> {
        let (mut log, mut topics) = (List::default(), List::default());
        for topic in &self.topics {
            topics.push_data("logs.topics", Some(topic))?;
        }
        log.push_data("logs.address", self.address.as_deref())?;
        log.push_list(topics);
        log.push_data("logs.data", self.data.as_deref())?;
        Ok(log)
    }
}

fn did_log_list(log: &DidLog) -> Result<List, Unusable> {
    let mut list = List::default();
    list.push(log.did.as_str());
    list.push(log.operation.as_str());
    list.push(log.bytes().map_err(|_| Unusable("didLog.data"))?.as_slice());
    list.push(match log.transaction_hash.as_deref() {
        None if log.is_blank() => [0; 32],
        hash => rlp::word("didLog.transactionHash", hash)?,
    });
    Ok(list)
}
