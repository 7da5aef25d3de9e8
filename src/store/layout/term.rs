//! Terms: the service types and credential types under which documents are listed and counted.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::did::{Did, SubjectKey, Txid};
use crate::store::dynamo::item::{self, Attributes, Item, sha256_hex, text};
use crate::store::dynamo::table::{BY_CREDENTIAL_TYPE, BY_SERVICE_TYPE, Gsi};
use crate::util::json::{one_or_list, parse_verbatim};

/// Longer names are hashed, to fit a key.
const LONGEST_PLAIN_NAME: usize = 256;
pub const ENTRY_PREFIX: &str = "terms#";
pub const COUNTER_PREFIX: &str = "count#";
pub const UNDECODABLE: &str = "undecodable";

/// A service type or a credential type.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(pub(in crate::store) String);

impl Term {
    pub fn service_type(name: &str) -> Self {
        Self::new("service", name)
    }

    pub fn credential_type(name: &str) -> Self {
        Self::new("credential", name)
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
    pub fn all_in(document: &str) -> BTreeSet<Self> {
        fn at<'a>(parent: &'a Value, name: &str) -> &'a [Value] {
            one_or_list(&parent[name])
        }
        let document = parse_verbatim(document).unwrap_or_default();
        let types = |parent| at(parent, "type").iter().filter_map(Value::as_str);
        let services = at(&document, "service").iter().flat_map(types);
        let credentials = at(&document, "verifiableCredential").iter().flat_map(types);
        services.map(Self::service_type).chain(credentials.map(Self::credential_type)).collect()
    }

    pub fn is_in(&self, document: &str) -> bool {
        Self::all_in(document).contains(self)
    }

    pub(in crate::store) fn gsi(&self) -> Gsi {
        if self.0.starts_with("service") { BY_SERVICE_TYPE } else { BY_CREDENTIAL_TYPE }
    }

    pub(in crate::store) fn counter(&self) -> &str {
        if self.0.starts_with(UNDECODABLE) { UNDECODABLE } else { &self.0 }
    }

    /// The term's item in the lookup table. The item appears in a GSI only if `did` is given.
    pub(in crate::store) fn entry(&self, subject: &SubjectKey, did: Option<&Did>) -> Item {
        item::key(format!("{ENTRY_PREFIX}{}", subject.as_str()), &self.0)
            .with(self.gsi().partition, did.map(|_| text(&self.0)))
            .with("did", did.map(text))
    }
}
