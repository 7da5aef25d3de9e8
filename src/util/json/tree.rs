//! Reads a whole JSON value into a tree.

use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

/// A value as it is written. `Value` itself reserves the member name that serde_json uses for
/// `RawValue`, and would misread or refuse an object that has it.
pub struct Verbatim(pub Value);

pub fn parse_verbatim(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).map(|Verbatim(value)| value)
}

impl<'de> Deserialize<'de> for Verbatim {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut reader = TreeReader {
            number: &mut |number| number,
            add: |members: &mut Map<_, _>, name, value| _ = members.insert(name, value),
            object: |members| Ok(Value::Object(members)),
        };
        reader.deserialize(deserializer).map(Self)
    }
}

/// A value of some tree, whose default is `null`.
trait Node: Default + From<bool> + From<String> + From<Vec<Self>> {}

impl<T: Default + From<bool> + From<String> + From<Vec<T>>> Node for T {}

/// Builds a tree while serde_json checks the text. Trees differ in their numbers and objects.
pub struct TreeReader<'a, T, M> {
    /// Is called for each number, in the order of the text.
    pub number: &'a mut dyn FnMut(Value) -> T,
    /// Is called for each member, repeats included.
    pub add: fn(&mut M, String, T),
    /// May refuse the members.
    pub object: fn(M) -> Result<T, String>,
}

impl<'de, T: Node, M: Default> DeserializeSeed<'de> for &mut TreeReader<'_, T, M> {
    type Value = T;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de, T: Node, M: Default> Visitor<'de> for &mut TreeReader<'_, T, M> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<T, E> {
        Ok(T::default())
    }

    fn visit_bool<E>(self, value: bool) -> Result<T, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<T, E> {
        Ok((self.number)(value.into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<T, E> {
        Ok((self.number)(value.into()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<T, E> {
        Ok((self.number)(value.into()))
    }

    fn visit_str<E>(self, value: &str) -> Result<T, E> {
        Ok(value.to_owned().into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<T, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = access.next_element_seed(&mut *self)? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<T, A::Error> {
        let mut members = M::default();
        while let Some(name) = access.next_key()? {
            (self.add)(&mut members, name, access.next_value_seed(&mut *self)?);
        }
        (self.object)(members).map_err(de::Error::custom)
    }
}
