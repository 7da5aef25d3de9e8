//! Helpers for writing JSON, and for reading untrusted JSON.

mod lexer;
mod members;
mod tree;

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::Value;

pub use lexer::{is_number, tokens};
pub use members::{RawMembers, read_members};
pub use tree::{TreeReader, Verbatim, parse_verbatim};

/// A string that is borrowed where it can be: a sync reads many for each of millions of blocks.
#[derive(Deserialize)]
pub struct Text<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// Serializes a type that cannot fail to: one with string keys and no fallible `Serialize`.
pub fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

/// The items of a member that may hold one value or a list. An absent member has none.
pub fn one_or_list(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        one => std::slice::from_ref(one),
    }
}
