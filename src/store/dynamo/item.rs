//! Builds and reads DynamoDB items.

use std::collections::HashMap;
use std::str::FromStr;

use alloy_primitives::hex;
use aws_lc_rs::digest::{SHA256, digest};
use aws_sdk_dynamodb::primitives::Blob;
use aws_sdk_dynamodb::types::AttributeValue;
use serde::de::DeserializeOwned;

use super::table::Table;
use crate::store::{Result, StoreError};

pub const PARTITION: &str = "pk";
pub const SORT: &str = "sk";

pub type Item = HashMap<String, AttributeValue>;

pub fn text(value: impl ToString) -> AttributeValue {
    AttributeValue::S(value.to_string())
}

pub fn number(value: impl ToString) -> AttributeValue {
    AttributeValue::N(value.to_string())
}

pub fn binary(bytes: impl Into<Vec<u8>>) -> AttributeValue {
    AttributeValue::B(Blob::new(bytes))
}

pub fn partition_key(partition: impl ToString) -> Item {
    Item::from([(PARTITION.into(), text(partition))])
}

pub fn key(partition: impl ToString, sort: impl ToString) -> Item {
    partition_key(partition).with(SORT, text(sort))
}

pub fn sha256_hex(text: &str) -> String {
    hex::encode(digest(&SHA256, text.as_bytes()))
}

pub trait Attributes: Sized {
    /// Sets an attribute, if there is a value.
    fn with(self, name: &str, value: impl Into<Option<AttributeValue>>) -> Self;
    fn optional_text(&self, name: &str) -> Option<&str>;
    /// Parses a string or a number.
    fn optional<T: FromStr>(&self, name: &str) -> Result<Option<T>>;
    fn take_text(&mut self, name: &str) -> Option<String>;
    fn take_binary(&mut self, name: &str) -> Option<Vec<u8>>;
    /// The item's size in bytes, a little over what DynamoDB counts.
    fn size(&self) -> usize;

    fn text(&self, name: &str) -> Result<&str> {
        self.optional_text(name).ok_or_else(|| unreadable(name))
    }

    fn optional_json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let parse = |json| serde_json::from_str(json).map_err(|_| unreadable(name));
        self.optional_text(name).map(parse).transpose()
    }

    fn required<T: FromStr>(&self, name: &str) -> Result<T> {
        self.optional(name)?.ok_or_else(|| unreadable(name))
    }
}

impl Attributes for Item {
    fn with(mut self, name: &str, value: impl Into<Option<AttributeValue>>) -> Self {
        self.extend(value.into().map(|value| (name.to_owned(), value)));
        self
    }

    fn optional_text(&self, name: &str) -> Option<&str> {
        self.get(name).and_then(scalar)
    }

    fn optional<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        self.optional_text(name).map(|text| text.parse().map_err(|_| unreadable(name))).transpose()
    }

    fn take_text(&mut self, name: &str) -> Option<String> {
        if let AttributeValue::S(text) = self.remove(name)? { Some(text) } else { None }
    }

    fn take_binary(&mut self, name: &str) -> Option<Vec<u8>> {
        if let AttributeValue::B(blob) = self.remove(name)? {
            Some(blob.into_inner())
        } else {
            None
        }
    }

    fn size(&self) -> usize {
        let size = |value: &AttributeValue| match value {
            AttributeValue::B(blob) => blob.as_ref().len(),
            other => scalar(other).map_or(0, str::len),
        };
        self.iter().map(|(name, value)| name.len() + size(value) + 4).sum()
    }
}

fn scalar(value: &AttributeValue) -> Option<&str> {
    value.as_s().or_else(|_| value.as_n()).ok().map(String::as_str)
}

pub fn unreadable(attribute: &str) -> StoreError {
    StoreError::Damaged(format!("an item's `{attribute}` is missing or unreadable"))
}

/// An item's table and primary key. `sort` is empty in the documents table.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemAddress {
    pub table: Table,
    pub partition: String,
    pub sort: String,
}

impl ItemAddress {
    pub fn of(table: Table, item: &Item) -> Self {
        let part = |name| item.optional_text(name).unwrap_or_default().to_owned();
        Self { table, partition: part(PARTITION), sort: part(SORT) }
    }

    pub fn key(&self) -> Item {
        let sort = self.table.has_sort_key().then(|| text(&self.sort));
        partition_key(&self.partition).with(SORT, sort)
    }
}
