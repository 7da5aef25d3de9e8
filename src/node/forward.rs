//! Forwards a client's call to a node, and relays the answer.

use std::time::Duration;

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::mask::{Mask, SHORTEST_KEY};
use super::transport::{Delivery, present};
use super::{DidLog, Node, NodeError, Receipt, Result};
use crate::did::{Quantity, Txid};
use crate::util::json::parse_verbatim;

/// Estimating gas runs a contract, which takes longer than looking a DID up.
const TIMEOUT: Duration = Duration::from_secs(10);

/// A method that a wallet or the SDKs' Web3 adapters need to estimate, send and follow an ID
/// transaction. None of them uses the node's own keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Forwardable(&'static str);

impl Forwardable {
    const SEND: &str = "eth_sendRawTransaction";
    const RECEIPT: &str = "eth_getTransactionReceipt";
    const TRANSACTION: &str = "eth_getTransactionByHash";
    const ALL: [&str; 14] = [
        "did_kycCredential",
        "eth_call",
        "eth_estimateGas",
        "eth_feeHistory",
        "eth_gasPrice",
        "eth_getBalance",
        "eth_getBlockByHash",
        "eth_getBlockByNumber",
        "eth_getCode",
        Self::TRANSACTION,
        "eth_getTransactionCount",
        Self::RECEIPT,
        "eth_maxPriorityFeePerGas",
        Self::SEND,
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|known| *known == name).map(Self)
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    pub fn is_send(self) -> bool {
        self.0 == Self::SEND
    }
}

/// The JSON of a node's `result` or `error`.
#[derive(Debug, Clone)]
pub enum Relayed {
    Result(String),
    Error(String),
}

/// What a relayed receipt or transaction says about the block that includes the transaction.
#[derive(Debug, Clone)]
pub struct Inclusion {
    pub block: u64,
    /// Set for an ID transaction that the chain accepted.
    pub published: Option<(Txid, DidLog)>,
}

impl Relayed {
    pub fn inclusion(&self, method: Forwardable) -> Option<Inclusion> {
        let (Self::Result(json), Forwardable::RECEIPT | Forwardable::TRANSACTION) =
            (self, method.0)
        else {
            return None;
        };
        // A transaction object names its block in the same fields as a receipt.
        let receipt: Receipt = serde_json::from_str(json).ok()?;
        let Quantity(block) = receipt.block_number?;
        let txid = receipt.transaction_hash.as_deref().and_then(|hash| hash.parse().ok());
        Some(Inclusion { block, published: txid.zip(receipt.accepted_log().cloned()) })
    }
}

#[derive(Deserialize)]
struct Reply {
    #[serde(default, deserialize_with = "present")]
    result: Option<Box<RawValue>>,
    error: Option<Box<RawValue>>,
}

impl Node {
    /// The node gets a send at most once.
    pub async fn forward(&self, method: Forwardable, params: Option<&str>) -> Result<Relayed> {
        let params = params.unwrap_or("[]");
        let request =
            format!(r#"{{"jsonrpc":"2.0","id":1,"method":"{}","params":{params}}}"#, method.0);
        let delivery = if method.is_send() { Delivery::AtMostOnce } else { Delivery::Repeatable };
        let response = self.deliver(&request, delivery, TIMEOUT).await?;
        if !response.status.is_success() {
            return Err(NodeError::failed(format!("HTTP {} for {}", response.status, method.0)));
        }
        match serde_json::from_slice(&response.body) {
            Ok(Reply { error: Some(error), .. }) => {
                Ok(Relayed::Error(self.without_url(&error, SHORTEST_KEY)))
            }
            // A result may contain a short part of the URL by chance, and must not be altered then.
            Ok(Reply { result: Some(result), .. }) => {
                Ok(Relayed::Result(self.without_url(&result, 2 * SHORTEST_KEY)))
            }
            _ => Err(NodeError::failed("its answer has no result")),
        }
    }

    fn without_url(&self, json: &RawValue, shortest_key: usize) -> String {
        let mut value = parse_verbatim(json.get()).unwrap_or_else(|_| json.get().into());
        let is_changed = redact(&mut value, &Mask::of(&self.endpoint.url.0, shortest_key));
        if is_changed { value.to_string() } else { json.get().into() }
    }
}

/// Says whether there was anything to hide.
fn redact(value: &mut Value, mask: &Mask) -> bool {
    let redact_too = |is_changed, value| redact(value, mask) || is_changed;
    match value {
        Value::String(text) if mask.hides_any_of(text) => {
            *text = mask.apply(text);
            true
        }
        Value::Array(items) => items.iter_mut().fold(false, redact_too),
        Value::Object(members) => members.values_mut().fold(false, redact_too),
        _ => false,
    }
}
