//! Who a DID is to an app. Whoever takes a lapsed name is someone else than its last owner.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::did::{Did, DidUrl, Txid};

/// Equal for every spelling of a name, and unchanged by a transfer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Account {
    pub did: Did,
    /// The create in force, if the name has lapsed and was created again.
    pub recreation: Option<Txid>,
}

/// Who made a signature, and with which key.
#[derive(Debug, Serialize, Deserialize)]
pub struct Signatory {
    pub account: String,
    pub key: DidUrl,
    /// In Base58. An update can put another key under the same id.
    pub public_key: String,
}

impl FromStr for Account {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (did, txid) =
            text.split_once(';').map_or((text, None), |(did, txid)| (did, Some(txid)));
        let did = did.parse::<Did>().map_err(|error| error.to_string())?;
        let recreation = txid.map(str::parse::<Txid>).transpose();
        let recreation = recreation.map_err(|error| format!("after the `;`, {error}"))?;
        if did.is_address() && recreation.is_some() {
            return Err("only a name takes `;` and a txid, since an address never lapses".into());
        }
        Ok(Self { did, recreation })
    }
}

impl fmt::Display for Account {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.did.key().fmt(formatter)?;
        match &self.recreation {
            Some(txid) => write!(formatter, ";{}", txid.as_str().to_ascii_lowercase()),
            None => Ok(()),
        }
    }
}
