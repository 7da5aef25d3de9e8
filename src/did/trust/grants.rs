//! What an owner's documents grant: keys that authenticate, and time until the DID expires.
//!
//! A document's proof does not say when it should be published, so an old document can return.
//! What a later one withdrew is granted again only by an operation that the owner has endorsed.

use std::collections::HashSet;

use super::timeline::NamedKey;
use crate::did::time::outlasts;
use crate::did::{Document, Key, PublicKey, Time};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Grant {
    /// A key is known by its point, whatever id a document gives it.
    Key(PublicKey),
    Expiry(Option<Time>),
}

/// The authentication keys other than the default key, which cannot be withdrawn, and the expiry.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Rights {
    pub keys: Vec<NamedKey>,
    pub expires: Option<Time>,
}

#[derive(Debug, Default)]
pub(super) struct Grants {
    /// What the owner's newest document lists.
    listed: HashSet<Grant>,
    withdrawn: HashSet<Grant>,
    pub in_force: Rights,
}

impl Rights {
    pub fn listed_in(document: &Document) -> Self {
        let default = document.default_key().and_then(Key::public);
        let keys = document.keys.iter().filter(|key| document.authenticates_with(key));
        let keys = keys.filter_map(|key| Some((key.id.clone(), key.public()?)));
        let keys = keys.filter(|(_, key)| Some(*key) != default).collect();
        Self { keys, expires: document.expires() }
    }

    fn grants(&self) -> impl Iterator<Item = Grant> {
        self.keys.iter().map(|(_, key)| Grant::Key(*key)).chain([Grant::Expiry(self.expires)])
    }

    /// Drops the keys that `keeps_key` refuses, and any time beyond `latest`.
    fn narrow(&mut self, keeps_key: impl Fn(&NamedKey) -> bool, latest: Option<Time>) {
        self.keys.retain(keeps_key);
        if outlasts(self.expires, latest) {
            self.expires = latest;
        }
    }

    /// The part of these rights that `other` has too.
    pub fn within(mut self, other: &Self) -> Self {
        self.narrow(|key| other.keys.contains(key), other.expires);
        self
    }
}

impl Grants {
    pub fn would_restore(&self, listed: &Rights) -> bool {
        listed.grants().any(|grant| self.withdrawn.contains(&grant))
    }

    /// `listed`, less whatever it brings back.
    pub fn without_withdrawn(&self, mut listed: Rights) -> Rights {
        let is_old_expiry = self.withdrawn.contains(&Grant::Expiry(listed.expires));
        let latest = if is_old_expiry { self.in_force.expires } else { None };
        listed.narrow(|(_, key)| !self.withdrawn.contains(&Grant::Key(*key)), latest);
        listed
    }

    /// A name that is created again may have any expiry. Keys that were withdrawn stay so.
    pub fn forget_expiries(&mut self) {
        let is_key = |grant: &Grant| matches!(grant, Grant::Key(_));
        self.listed.retain(is_key);
        self.withdrawn.retain(is_key);
    }

    /// Whether the newest document lists the key for authentication, though it was withdrawn.
    pub fn is_barred(&self, key: PublicKey) -> bool {
        self.listed.contains(&Grant::Key(key)) && self.withdrawn.contains(&Grant::Key(key))
    }

    /// Moves on to the owner's next document, which lists `listed` and grants `granted`.
    pub fn advance(&mut self, listed: &Rights, granted: Rights, is_endorsed: bool) {
        let listed = HashSet::from_iter(listed.grants());
        self.withdrawn.extend(self.listed.difference(&listed));
        if is_endorsed {
            listed.iter().for_each(|grant| _ = self.withdrawn.remove(grant));
        }
        (self.listed, self.in_force) = (listed, granted);
    }

    /// Roughly the memory that this takes.
    pub fn bytes(&self) -> usize {
        self.withdrawn.len() * size_of::<Grant>()
    }
}
