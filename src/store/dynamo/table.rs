//! The tables and their names.

use std::str::FromStr;

use crate::store::Store;

pub struct Gsi {
    pub name: &'static str,
    pub partition: &'static str,
}

pub const BY_SERVICE_TYPE: Gsi = Gsi { name: "ByServiceType", partition: "serviceType" };
pub const BY_CREDENTIAL_TYPE: Gsi = Gsi { name: "ByCredentialType", partition: "credentialType" };

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    Transactions,
    Documents,
    /// All that is derived or counted, and the state of the store. Its name ends in `-index`.
    Lookups,
    Logins,
    Sandbox,
    Budget,
}

impl Table {
    pub fn has_sort_key(self) -> bool {
        matches!(self, Self::Transactions | Self::Lookups | Self::Logins)
    }
}

#[derive(Debug, Clone, derive_more::Display)]
pub struct TablePrefix(String);

impl Default for TablePrefix {
    fn default() -> Self {
        Self("did-resolver".into())
    }
}

impl FromStr for TablePrefix {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
        let is_valid = (1..=200).contains(&text.len()) && text.bytes().all(is_allowed);
        is_valid
            .then(|| Self(text.into()))
            .ok_or("a table prefix is 1 to 200 letters, digits, `_`, `-` or `.`")
    }
}

impl Store {
    pub(in crate::store) fn name(&self, table: Table) -> String {
        let suffix = match table {
            Table::Transactions => "-transactions",
            Table::Documents => "-documents",
            Table::Lookups => "-index",
            Table::Logins => "-logins",
            Table::Sandbox => "-sandbox",
            Table::Budget => "-budget",
        };
        [&self.prefix.0, suffix].concat()
    }
}
