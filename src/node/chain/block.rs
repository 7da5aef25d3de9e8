//! A block, with the hashes of its transactions.

use alloy_primitives::keccak256;
use serde::{Deserialize, Deserializer};

use super::rlp::{self, List, Unusable};
use crate::did::{BlockHash, Quantity, Time, Txid};
use crate::util::json::Text;

#[derive(Debug, Clone)]
pub struct Block {
    pub number: Quantity,
    /// The hash that the node reports. `verify_header` checks it.
    pub hash: BlockHash,
    pub parent_hash: BlockHash,
    timestamp: Quantity,
    /// `None` if the header has none, or zeros, which no state gives.
    pub state_root: Option<[u8; 32]>,
    /// Their hashes.
    pub transactions: Vec<String>,
    pub(super) header: Result<Header, Unusable>,
}

/// The parts of a header that are needed to check the block.
#[derive(Debug, Clone)]
pub(super) struct Header {
    pub receipts_root: [u8; 32],
    /// The hash computed from the header's fields.
    pub hash: BlockHash,
}

impl Block {
    /// Whether the two are known to have one state, and so no ID transaction between them.
    pub fn has_state_of(&self, other: &Self) -> bool {
        self.state_root.is_some() && self.state_root == other.state_root
    }

    pub fn index_of(&self, txid: &Txid) -> Option<u64> {
        self.transactions.iter().position(|hash| txid.is_named_by(hash)).map(|index| index as u64)
    }

    pub fn time(&self) -> Time {
        Time::from_seconds(i64::try_from(self.timestamp.0).unwrap_or(i64::MAX))
    }
}

/// The header is hashed during parsing, so that its hex strings need not be copied.
impl<'de> Deserialize<'de> for Block {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let written = Written::deserialize(deserializer)?;
        let header = written.header();
        let state_root = rlp::word("stateRoot", text(&written.state_root)).ok();
        let state_root = state_root.filter(|root| *root != [0; 32]);
        let Written { number, hash, parent_hash, timestamp, transactions, .. } = written;
        Ok(Self { number, hash, parent_hash, timestamp, state_root, transactions, header })
    }
}

/// A chain that is not checked, such as a mock's, may omit all but the first five fields.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", bound = "'de: 'a")]
struct Written<'a> {
    number: Quantity,
    hash: BlockHash,
    parent_hash: BlockHash,
    timestamp: Quantity,
    transactions: Vec<String>,
    sha3_uncles: Option<Text<'a>>,
    miner: Option<Text<'a>>,
    state_root: Option<Text<'a>>,
    transactions_root: Option<Text<'a>>,
    receipts_root: Option<Text<'a>>,
    logs_bloom: Option<Text<'a>>,
    difficulty: Option<Text<'a>>,
    gas_limit: Option<Text<'a>>,
    gas_used: Option<Text<'a>>,
    extra_data: Option<Text<'a>>,
    mix_hash: Option<Text<'a>>,
    nonce: Option<Text<'a>>,
}

fn text<'a>(member: &'a Option<Text>) -> Option<&'a str> {
    member.as_ref().map(|Text(text)| text.as_ref())
}

impl Written<'_> {
    fn header(&self) -> Result<Header, Unusable> {
        const USUAL_BYTES: usize = 1024;
        let receipts_root = rlp::word("receiptsRoot", text(&self.receipts_root))?;
        let mut header = List::with_capacity(USUAL_BYTES);
        header.push(<[u8; 32]>::from(self.parent_hash));
        header.push_data("sha3Uncles", text(&self.sha3_uncles))?;
        header.push_data("miner", text(&self.miner))?;
        header.push_data("stateRoot", text(&self.state_root))?;
        header.push_data("transactionsRoot", text(&self.transactions_root))?;
        header.push(receipts_root);
        header.push_data("logsBloom", text(&self.logs_bloom))?;
        header.push_number("difficulty", text(&self.difficulty))?;
        header.push(self.number.0);
        header.push_number("gasLimit", text(&self.gas_limit))?;
        header.push_number("gasUsed", text(&self.gas_used))?;
        header.push(self.timestamp.0);
        header.push_data("extraData", text(&self.extra_data))?;
        header.push_data("mixHash", text(&self.mix_hash))?;
        header.push_data("nonce", text(&self.nonce))?;
        Ok(Header { receipts_root, hash: keccak256(header.encode()).0.into() })
    }
}
