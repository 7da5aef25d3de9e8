//! A transaction's receipt, and its encoding for the receipts trie.

use std::fmt;

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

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
    logs: Option<EventLogs>,
    pub(super) did_log: Option<DidLog>,
}

/// As RLP. Each is encoded as it is parsed, since anyone can make them very many.
#[derive(Debug, PartialEq, Eq)]
struct EventLogs(Result<Vec<u8>, Unusable>);

impl<'de> Deserialize<'de> for EventLogs {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Ok(Vec::new())))
    }
}

impl<'de> Visitor<'de> for EventLogs {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list of logs")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut logs: A) -> Result<Self, A::Error> {
        while let Some(log) = logs.next_element::<EventLog>()? {
            self.0 = self.0.and_then(|mut encoded| {
                encoded.extend(log.to_list()?.encode());
                Ok(encoded)
            });
        }
        Ok(self)
    }
}

#[derive(Default, Deserialize)]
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
        receipt.push_encoded_list(
            self.logs.as_ref().map_or(Ok(&[][..]), |logs| logs.0.as_deref().map_err(|it| *it))?,
        );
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
