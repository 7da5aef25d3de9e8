//! Transaction ids.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use alloy_primitives::hex;

const MAX_LENGTH: usize = 128;

/// An opaque id, without the `0x` that some sources add. A txid keeps its spelling, but comparisons
/// ignore case, since hex digits are written in either.
#[derive(Debug, Clone, Eq, derive_more::Display)]
pub struct Txid(String);

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a txid is 1 to {MAX_LENGTH} visible ASCII characters")]
pub struct TxidError;

impl FromStr for Txid {
    type Err = TxidError;

    fn from_str(text: &str) -> Result<Self, TxidError> {
        let bare = text.trim_start_matches("0x");
        let fits = (1..=MAX_LENGTH).contains(&bare.len());
        let is_valid = fits && bare.bytes().all(|byte| byte.is_ascii_graphic());
        is_valid.then(|| Self(bare.to_owned())).ok_or(TxidError)
    }
}

impl Txid {
    pub fn from_hash(hash: [u8; 32]) -> Self {
        Self(hex::encode(hash))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether this txid has the form of the chain's transaction hashes.
    pub fn is_hash(&self) -> bool {
        self.0.len() == 64 && self.0.bytes().all(|byte| byte.is_ascii_hexdigit())
    }

    pub fn is_named_by(&self, text: &str) -> bool {
        text.parse().is_ok_and(|other: Self| other == *self)
    }

    /// The spelling that comparisons use.
    pub fn folded(&self) -> impl Iterator<Item = u8> {
        let bare = self.0.strip_prefix("0X").unwrap_or(&self.0);
        bare.bytes().map(|byte| byte.to_ascii_lowercase())
    }
}

impl Ord for Txid {
    fn cmp(&self, other: &Self) -> Ordering {
        self.folded().cmp(other.folded())
    }
}

impl PartialOrd for Txid {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Txid {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Hash for Txid {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.folded().for_each(|byte| hasher.write_u8(byte));
    }
}
