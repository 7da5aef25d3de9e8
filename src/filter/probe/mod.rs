//! Turns a filter into set algebra over the value index, and a document into that index's keys.
//!
//! The sets are of **rows**. A document is a row. So is each object in one of its top-level
//! arrays, such as a credential, which lets `$elemMatch` be decided without the document.

mod bounds;
mod facts;
mod key;
mod translate;
mod values;

use serde_json::Value;

pub use bounds::Bounds;
pub use facts::{Fact, facts_of};
pub use key::KeyPrefix;

use super::Test;
use key::Kind;

/// A row's number is its document's number plus `ROW_STRIDE` times its place in the array.
pub const ROW_STRIDE: u32 = 1 << 16;

#[derive(Debug)]
pub struct Probe<'a> {
    lookups: Vec<Lookup<'a>>,
    root: Set,
}

#[derive(Debug, Clone)]
enum Set {
    Documents,
    /// The rows that the lookup at this position finds.
    Found(usize),
    Union(Vec<Set>),
    Intersection(Vec<Set>),
    Without(Box<Set>, Box<Set>),
    /// The documents that these rows belong to.
    DocumentsOf(Box<Set>),
    /// A superset of the matches, whose rows must be checked against the documents.
    Candidates(Box<Set>),
}

/// The rows of the keys from `first` through `last` that pass a test.
#[derive(Debug)]
pub struct Lookup<'a> {
    pub first: Vec<u8>,
    pub last: Vec<u8>,
    check: Option<(Kind, &'a Test)>,
}

impl Probe<'_> {
    pub fn lookups(&self) -> &[Lookup<'_>] {
        &self.lookups
    }
}

impl Lookup<'_> {
    pub fn only_key(&self) -> Option<&[u8]> {
        (self.first == self.last).then_some(&self.first)
    }

    pub fn admits(&self, key: &[u8]) -> bool {
        let is_in_range = self.first.as_slice() <= key && key <= self.last.as_slice();
        is_in_range && self.check.is_none_or(|(kind, test)| passes(kind, key::value_in(key), test))
    }
}

fn passes(kind: Kind, stored: &[u8], test: &Test) -> bool {
    match (kind, test) {
        (Kind::Text, Test::Matches(regex)) => {
            str::from_utf8(stored).is_ok_and(|text| regex.is_match(text))
        }
        (Kind::Text, Test::Compares(accepts, Value::String(bound))) => {
            accepts(stored.cmp(bound.as_bytes()))
        }
        _ => key::decode_number(stored).is_some_and(|number| test.holds_for(Some(&number.into()))),
    }
}
