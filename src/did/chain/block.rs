//! Block numbers and hashes, in the strict encodings of
//! [EIP-1474](https://eips.ethereum.org/EIPS/eip-1474).

use std::fmt;
use std::str::FromStr;

use alloy_primitives::hex;
use derive_more::{Display, From, Into};

use crate::did::Network;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum HexError {
    #[error("a Quantity is `0x` and hex digits without leading zeros, such as 0x1b4")]
    Quantity,
    #[error("a block hash is `0x` and 64 hex digits")]
    Hash,
}

/// A number written as `0x1b4`. A value over 64 bits parses as `u64::MAX`, which no chain reaches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Display)]
#[display("{_0:#x}")]
pub struct Quantity(pub u64);

impl FromStr for Quantity {
    type Err = HexError;

    fn from_str(text: &str) -> Result<Self, HexError> {
        let digits = text.strip_prefix("0x").ok_or(HexError::Quantity)?;
        let is_padded = digits.len() > 1 && digits.starts_with('0');
        if digits.is_empty() || is_padded || !digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(HexError::Quantity);
        }
        Ok(Self(u64::from_str_radix(digits, 16).unwrap_or(u64::MAX)))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Display, From, Into)]
#[display("0x{}", hex::encode(_0))]
pub struct BlockHash([u8; 32]);

impl FromStr for BlockHash {
    type Err = HexError;

    fn from_str(text: &str) -> Result<Self, HexError> {
        // `decode_to_slice` strips the `0x` prefix, but does not require it.
        if !text.starts_with("0x") {
            return Err(HexError::Hash);
        }
        let mut bytes = [0; 32];
        hex::decode_to_slice(text, &mut bytes).map_err(|_| HexError::Hash)?;
        Ok(Self(bytes))
    }
}

/// Identifies a chain. The id alone is not enough, since any number of chains can share one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Chain {
    pub id: u64,
    /// `None` for a store that was seeded from an export with no genesis hash.
    pub genesis: Option<BlockHash>,
}

impl Chain {
    pub fn network(self) -> Network {
        self.genesis.map(Network::of).unwrap_or_default()
    }

    pub fn differs_from(self, other: Self) -> bool {
        let knows_both_hashes = self.genesis.is_some() && other.genesis.is_some();
        self.id != other.id || (knows_both_hashes && self.genesis != other.genesis)
    }
}

impl fmt::Display for Chain {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "chain {}", self.id)?;
        match (self.network(), self.genesis) {
            (_, None) => Ok(()),
            (Network::Private, Some(genesis)) => write!(formatter, " with genesis {genesis}"),
            (network, Some(_)) => write!(formatter, " ({network})"),
        }
    }
}

/// A transaction's block, and its index in that block. A ledger file may omit any field.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Placement {
    pub number: Option<u64>,
    pub hash: Option<BlockHash>,
    pub index: Option<u64>,
}

impl Placement {
    /// Fills in the missing fields from `other`. `None` if the two placements disagree.
    pub fn merged_with(self, other: Self) -> Option<Self> {
        fn merge<T: PartialEq>(a: Option<T>, b: Option<T>) -> Option<Option<T>> {
            match (a, b) {
                (Some(a), Some(b)) if a != b => None,
                (a, b) => Some(a.or(b)),
            }
        }
        Some(Self {
            number: merge(self.number, other.number)?,
            hash: merge(self.hash, other.hash)?,
            index: merge(self.index, other.index)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_are_strict() {
        assert_eq!("0x0".parse(), Ok(Quantity(0)));
        assert_eq!("0x1B4".parse(), Ok(Quantity(436)));
        for bad in ["", "0x", "0x00", "0x01", "1b4", "0X1", "0x+1", "0x1 "] {
            assert_eq!(bad.parse::<Quantity>(), Err(HexError::Quantity), "{bad}");
        }
    }

    #[test]
    fn hashes_have_32_bytes() {
        assert!(format!("0x{}", "aB".repeat(32)).parse::<BlockHash>().is_ok());
        assert!(format!("0x{}", "ab".repeat(31)).parse::<BlockHash>().is_err());
        assert!(format!("0x0x{}", "ab".repeat(32)).parse::<BlockHash>().is_err());
        assert!("ab".repeat(32).parse::<BlockHash>().is_err());
    }
}
