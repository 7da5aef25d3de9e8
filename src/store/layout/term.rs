//! Terms: what documents and declared credentials are listed and counted under.

use std::collections::BTreeSet;

use serde_json::Value;

use super::blocks::subject_hash;
use crate::did::{Declared, Did, DidUrl, SubjectKey, Txid};
use crate::store::dynamo::item::{self, Attributes, Item, sha256_hex, text};
use crate::store::dynamo::table::{BY_CREDENTIAL_TYPE, BY_SERVICE_TYPE, Gsi};
use crate::util::json::{one_or_list, parse_verbatim};

/// Longer names are hashed, to fit a key.
const LONGEST_PLAIN_NAME: usize = 256;
/// DynamoDB's limit for a sort key.
pub const LONGEST_LISTED_ID: usize = 1024;
const DECLARED: &str = "declared";
pub const ENTRY_PREFIX: &str = "terms#";
pub const COUNTER_PREFIX: &str = "count#";
pub const UNDECODABLE: &str = "undecodable";

/// A document's service type or credential type, or a declared credential's type or issuer.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(pub(in crate::store) String);

impl Term {
    pub fn service_type(name: &str) -> Self {
        Self::new("service", name)
    }

    pub fn credential_type(name: &str) -> Self {
        Self::new("credential", name)
    }

    pub fn declared_type(name: &str) -> Self {
        Self::new(&format!("{DECLARED}Type"), name)
    }

    pub fn declared_issuer(issuer: &Did) -> Self {
        Self::new(&format!("{DECLARED}Issuer"), issuer.key().as_str())
    }

    /// The term of an undecodable transaction, which exists so that such transactions are counted.
    pub(in crate::store) fn undecodable(txid: &Txid) -> Self {
        Self::new(UNDECODABLE, txid.as_str())
    }

    fn new(kind: &str, name: &str) -> Self {
        Self(match name.len() {
            ..=LONGEST_PLAIN_NAME => format!("{kind}#{name}"),
            _ => format!("{kind}!{}", sha256_hex(name)),
        })
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The terms of a document's JSON text. As in a filter's path, any step may be an array.
    pub(in crate::store) fn all_in(document: &str) -> BTreeSet<Self> {
        fn at<'a>(parent: &'a Value, name: &str) -> &'a [Value] {
            one_or_list(&parent[name])
        }
        let document = parse_verbatim(document).unwrap_or_default();
        let types = |parent| at(parent, "type").iter().filter_map(Value::as_str);
        let services = at(&document, "service").iter().flat_map(types);
        let credentials = at(&document, "verifiableCredential").iter().flat_map(types);
        services.map(Self::service_type).chain(credentials.map(Self::credential_type)).collect()
    }

    pub(in crate::store) fn all_of(credential: &Declared) -> BTreeSet<Self> {
        let types = credential.types.iter().map(|name| Self::declared_type(name));
        types.chain([Self::declared_issuer(credential.issuer)]).collect()
    }

    pub(in crate::store) fn is_of_declarations(&self) -> bool {
        self.0.starts_with(DECLARED)
    }

    pub(in crate::store) fn gsi(&self) -> Gsi {
        if self.0.starts_with("service") { BY_SERVICE_TYPE } else { BY_CREDENTIAL_TYPE }
    }

    pub(in crate::store) fn counter(&self) -> &str {
        if self.0.starts_with(UNDECODABLE) { UNDECODABLE } else { &self.0 }
    }

    /// The term's item in the lookup table. A GSI lists it, in the order of `id`, if that is given.
    pub(in crate::store) fn entry(&self, subject: &SubjectKey, id: Option<&str>) -> Item {
        item::key(format!("{ENTRY_PREFIX}{}", subject.as_str()), &self.0)
            .with(self.gsi().partition, id.map(|_| text(&self.0)))
            .with("did", id.map(text))
    }
}

/// What a credential is sorted by in a GSI: its id, which ends in a hash if it is too long.
pub fn listed_id(id: &DidUrl) -> String {
    let id = id.to_string();
    if id.len() <= LONGEST_LISTED_ID {
        return id;
    }
    let hash = subject_hash(&id);
    [&id[..id.floor_char_boundary(LONGEST_LISTED_ID - hash.len())], &hash].concat()
}
