//! The types that stand in JSON as a string of their text.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::did::{BlockHash, DidUrl, Quantity, Time, Txid};
use crate::util::json::Text;

macro_rules! serde_as_text {
    ($($type:ty),*) => {$(
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Text::deserialize(deserializer)?.0.parse().map_err(de::Error::custom)
            }
        }
    )*};
}
serde_as_text!(BlockHash, DidUrl, Quantity, Time, Txid);
