//! The items that list an owner's declared credentials.

use crate::did::{DidUrl, SubjectKey, Time, Transaction};
use crate::store::dynamo::item::{self, Attributes, Item, sha256_hex, text};

pub fn declared_partition(owner: &SubjectKey) -> String {
    format!("declared#{}", owner.as_str())
}

/// The item that lists a declaration under its owner.
pub fn item_of(id: &DidUrl, declaration: &Transaction) -> Item {
    let position = format!(
        "{:012}#{:016x}#{:08x}#{}",
        declaration.timestamp.seconds(),
        declaration.placement.number.unwrap_or_default(),
        declaration.placement.index.unwrap_or_default(),
        sha256_hex(id.key().as_str()),
    );
    item::key(declared_partition(&id.did().key()), position).with("id", text(id))
}

/// The time of the declaration, from a listing's sort key.
pub fn time_of(position: &str) -> Option<Time> {
    position.split('#').next()?.parse().ok().map(Time::from_seconds)
}

/// The key of a listing, from the sort key that is saved in its subject's head item.
pub fn key_of(subject: &SubjectKey, position: &str) -> Option<Item> {
    Some(item::key(declared_partition(&subject.credential_owner()?), position))
}
