//! What an owner's documents grant: keys that authenticate, and time until the DID expires.
//!
//! A document's proof does not say when it should be published, so an old document can return.
//! What a later one withdrew is granted again only by an operation that the owner has endorsed.

use std::collections::HashSet;

use super::timeline::NamedKey;
use crate::did::time::earlier_expiry;
use crate::did::{Document, Key, PublicKey, Time};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Rights {
    /// The authentication keys, apart from the default key, which cannot be withdrawn.
    pub keys: Vec<NamedKey>,
    pub expires: Option<Time>,
}

/// A key is known here by its point, whatever id a document gives it.
#[derive(Debug, Default)]
pub(super) struct Grants {
    pub in_force: Rights,
    /// The keys of the newest document.
    listed: HashSet<PublicKey>,
    withdrawn: HashSet<PublicKey>,
    past_expiries: HashSet<Option<Time>>,
}

impl Rights {
    pub fn listed_in(document: &Document) -> Self {
        let default = document.default_key().and_then(Key::public);
        let keys = document.keys.iter().filter(|key| document.authenticates_with(key));
        let keys =
            keys.filter_map(|key| Some(NamedKey { id: key.id.clone(), point: key.public()? }));
        Self {
            keys: keys.filter(|key| Some(key.point) != default).collect(),
            expires: document.expires(),
        }
    }

    /// The part of these rights that `other` has too.
    pub fn within(&self, other: &Self) -> Self {
        let keys = self.keys.iter().filter(|key| other.keys.contains(key)).cloned().collect();
        Self { keys, expires: earlier_expiry(self.expires, other.expires) }
    }
}

impl Grants {
    /// `listed`, less whatever it brings back.
    pub fn without_withdrawn(&self, listed: &Rights) -> Rights {
        let keys = listed.keys.iter().filter(|key| !self.withdrawn.contains(&key.point));
        let is_old = self.past_expiries.contains(&listed.expires);
        let expires = if is_old { self.in_force.expires } else { listed.expires };
        Rights { keys: keys.cloned().collect(), expires }
    }

    /// Whether the newest document lists the key for authentication, though it was withdrawn.
    pub fn is_barred(&self, key: PublicKey) -> bool {
        self.listed.contains(&key) && self.withdrawn.contains(&key)
    }

    /// Moves on to the next document, which lists `listed` and grants `granted`.
    pub fn advance(&mut self, listed: &Rights, granted: Rights) {
        let points = HashSet::from_iter(listed.keys.iter().map(|key| key.point));
        self.withdrawn.extend(self.listed.difference(&points));
        granted.keys.iter().for_each(|key| _ = self.withdrawn.remove(&key.point));
        self.past_expiries.insert(listed.expires);
        (self.listed, self.in_force) = (points, granted);
    }

    /// Roughly the memory that this takes.
    pub fn bytes(&self) -> usize {
        self.withdrawn.len() * size_of::<PublicKey>() + self.past_expiries.len() * size_of::<Time>()
    }
}
