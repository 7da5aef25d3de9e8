//! Text that may be too large for an item. Large text is split into parts that are named by its
//! digest, so they never change and can be written before the item that points to them.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use crate::store::dynamo::item::{self, Attributes, Item, number, sha256_hex, text, unreadable};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store, StoreError};

/// Leaves room for the keys in DynamoDB's 400 KB.
pub const PART_BYTES: usize = 256 * 1024;
/// Cannot collide with a subject, because no subject's key starts with `!`.
pub const PART_PREFIX: &str = "!part#";

/// Puts `body` in `item`, or adds its parts to `parts` and points `item` at them.
pub fn attach(item: Item, body: String, parts: &mut Vec<Item>) -> Item {
    if body.len() <= PART_BYTES {
        return item.with("body", aws_sdk_dynamodb::types::AttributeValue::S(body));
    }
    let digest = sha256_hex(&body);
    let mut rest = body.as_str();
    for position in 0.. {
        let (part, after) = rest.split_at(rest.floor_char_boundary(PART_BYTES));
        parts.push(
            item::key(format!("{PART_PREFIX}{digest}"), format!("{position:04}"))
                .with("body", text(part)),
        );
        rest = after;
        if rest.is_empty() {
            break;
        }
    }
    item.with("digest", text(digest)).with("bytes", number(body.len()))
}

pub fn is_in_parts(item: &Item) -> bool {
    item.contains_key("digest")
}

/// The size of the text that is attached to `item`.
pub fn length(item: &Item) -> usize {
    let in_parts = || item.optional("bytes").ok().flatten();
    item.optional_text("body").map(str::len).or_else(in_parts).unwrap_or(0)
}

/// Tells whether two items are the same, also if one has a body and the other only its digest.
pub fn fingerprint(item: &Item) -> u64 {
    static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
    let digest = item.optional_text("body").map(sha256_hex);
    let names = item.keys().map(String::as_str).filter(|name| !["body", "bytes"].contains(name));
    let mut attributes = BTreeMap::from_iter(names.map(|name| (name, item.optional_text(name))));
    attributes.extend(digest.as_deref().map(|digest| ("digest", Some(digest))));
    HASHER.hash_one(attributes)
}

impl Store {
    /// Takes the text out of `item`, fetching its parts if it has any.
    pub(in crate::store) async fn take_body(&self, item: &mut Item) -> Result<String> {
        if let Some(body) = item.take_text("body") {
            return Ok(body);
        }
        let digest = item.optional_text("digest").ok_or_else(|| unreadable("body"))?;
        let parts =
            Rows::from(self.partition(Table::Transactions, &format!("{PART_PREFIX}{digest}")));
        let body: String =
            parts.all().await?.iter().map(|part| part.text("body")).collect::<Result<_>>()?;
        if sha256_hex(&body) != digest {
            return Err(StoreError::Damaged(format!("the parts of {digest} are incomplete")));
        }
        Ok(body)
    }

    pub(in crate::store) async fn put_parts(&self, parts: &[Item]) -> Result<()> {
        for part in parts {
            let put = self.client.put_item().table_name(self.name(Table::Transactions));
            Box::pin(put.set_item(Some(part.clone())).send()).await?;
        }
        Ok(())
    }
}
