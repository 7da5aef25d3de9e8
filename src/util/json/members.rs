//! Reads an object's members in order, repeats included.

use std::borrow::Cow;
use std::fmt;

use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::Text;

/// Every member, with its value unparsed.
pub struct RawMembers<'a>(pub Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'de> Deserialize<'de> for RawMembers<'de> {
    fn deserialize<D: Deserializer<'de>>(object: D) -> Result<Self, D::Error> {
        let mut members = Vec::new();
        read_members(object, |_| true, |name, value| members.push((name, value)))?;
        Ok(Self(members))
    }
}

/// Gives each member whose name is wanted to `take`, and builds no other value.
pub fn read_members<'de, D: Deserializer<'de>, V: Deserialize<'de>>(
    object: D,
    is_wanted: impl Fn(&str) -> bool,
    mut take: impl FnMut(Cow<'de, str>, V),
) -> Result<(), D::Error> {
    object.deserialize_map(MemberReader(is_wanted, &mut take))
}

struct MemberReader<'a, 'de, F, V>(F, &'a mut dyn FnMut(Cow<'de, str>, V));

impl<'de, F: Fn(&str) -> bool, V: Deserialize<'de>> Visitor<'de> for MemberReader<'_, 'de, F, V> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<(), A::Error> {
        let Self(is_wanted, take) = self;
        while let Some(Text(name)) = access.next_key()? {
            if is_wanted(&name) {
                take(name, access.next_value()?);
            } else {
                access.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}
