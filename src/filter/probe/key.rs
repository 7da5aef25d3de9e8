//! The index's keys: a path's digest, a kind, and a value whose bytes sort as the value does.

use aws_lc_rs::digest::{Context, SHA256, digest};
use serde_json::Number;

/// Long enough that finding another path with the same digest is infeasible.
const PATH_BYTES: usize = 12;
/// Longer text is stored as a digest, which decides equality and nothing else.
pub(super) const MAX_TEXT_BYTES: usize = 256;
/// Sorts after any text, number or digest.
pub(super) const AFTER_ALL_VALUES: [u8; 17] = [0xff; 17];

/// What the keys of one kind at one path start with.
pub type KeyPrefix = [u8; PATH_BYTES + 1];

/// The digest of a field path, so that a long path costs no more than a short one.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Path([u8; PATH_BYTES]);

/// What a key records about its rows. The discriminants are stored, so they must not change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// The path reaches a value.
    Present = 0,
    /// The path reaches a value through one array element and a missing field through another.
    AlsoMissing = 1,
    /// The path reaches only arrays without objects, so a longer path reaches nothing, not even a
    /// missing field.
    LeafArray = 2,
    Null = 3,
    False = 4,
    True = 5,
    Object = 6,
    Array = 7,
    /// The array at the path has an array as an element.
    NestedArray = 8,
    /// The rows of a top-level member.
    Row = 9,
    /// The rows of a top-level member that each hold exactly one array element.
    Element = 10,
    /// A top-level array has too many objects for a row each, so the rest share the last row.
    Overflow = 11,
    Size = 12,
    Number = 13,
    Text = 14,
    LongText = 15,
}

impl Path {
    pub fn of(names: &[&str]) -> Self {
        names.iter().fold(Self::default(), |path, name| path.child(name))
    }

    pub fn child(self, name: &str) -> Self {
        let mut context = Context::new(&SHA256);
        context.update(&self.0);
        context.update(name.as_bytes());
        let digest = context.finish();
        Self(std::array::from_fn(|position| digest.as_ref()[position]))
    }

    pub fn family(self, kind: Kind) -> KeyPrefix {
        std::array::from_fn(|position| self.0.get(position).copied().unwrap_or(kind as u8))
    }

    pub fn key(self, kind: Kind, value: &[u8]) -> Vec<u8> {
        [&self.family(kind), value].concat()
    }
}

pub(super) fn value_in(key: &[u8]) -> &[u8] {
    key.get(size_of::<KeyPrefix>()..).unwrap_or_default()
}

pub(super) fn text_digest(text: &str) -> Vec<u8> {
    digest(&SHA256, text.as_bytes()).as_ref()[..16].to_vec()
}

pub(super) fn size(length: usize) -> Vec<u8> {
    (length as u64).to_be_bytes().to_vec()
}

/// Bytes that sort in the same order as the number's nearest `f64`.
pub(super) fn rank(number: &Number) -> [u8; 8] {
    // Adding zero makes -0 and 0 one value.
    let bits = (number.as_f64().unwrap_or_default() + 0.0).to_bits();
    let ordered = if bits >> 63 == 1 { !bits } else { bits | 1 << 63 };
    ordered.to_be_bytes()
}

/// The number's [`rank`], then its text, which keeps the exact value and type.
pub(super) fn encode_number(number: &Number) -> Vec<u8> {
    [&rank(number), number.to_string().as_bytes()].concat()
}

pub(super) fn decode_number(stored: &[u8]) -> Option<Number> {
    serde_json::from_slice(stored.get(8..)?).ok()
}
