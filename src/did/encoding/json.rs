//! JSON as it is signed. Unlike `serde_json::Value` it keeps each number's text, so that two
//! numbers that round to one float do not share a signature.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;

use serde::de::DeserializeSeed;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::did::{Malformed, excerpt};
use crate::util::json::{TreeReader, is_number, tokens};

pub(super) type Member = (String, Json);

#[derive(Debug, Clone, Default, PartialEq, Eq, derive_more::From)]
pub enum Json {
    #[default]
    Null,
    Bool(bool),
    #[from(skip)]
    Number(String),
    String(String),
    Array(Vec<Json>),
    Object(Vec<Member>),
}

impl Json {
    /// Refuses a repeated member, since JSON parsers disagree on which value counts.
    pub fn parse(text: &str) -> Result<Self, serde_json::Error> {
        Self::read(text, |members| {
            let object = Self::Object(members);
            match object.first_repeat() {
                Some(name) => Err(format!("the member `{}` is repeated", excerpt(name))),
                None => Ok(object),
            }
        })
    }

    /// Parses a string as JSON, since wallets often put an object's JSON in a string.
    pub fn unquoted(&self) -> Result<Cow<'_, Self>, Malformed> {
        match self {
            Self::String(text) => Self::parse(text).map(Cow::Owned).map_err(|error| {
                Malformed::new("", format!("is a string that is not JSON: {error}"))
            }),
            other => Ok(Cow::Borrowed(other)),
        }
    }

    pub(in crate::did) fn parse_with_repeats(text: &str) -> Result<Self, serde_json::Error> {
        Self::read(text, |members| Ok(Self::Object(members)))
    }

    fn read(
        text: &str,
        object: fn(Vec<Member>) -> Result<Self, String>,
    ) -> serde_json::Result<Self> {
        let mut numbers = tokens(text).filter(|token| is_number(token));
        let number = &mut |_| Self::Number(numbers.next().unwrap_or_default().into());
        let add = |members: &mut Vec<_>, name, value| members.push((name, value));
        let mut deserializer = serde_json::Deserializer::from_str(text);
        let json = TreeReader { number, add, object }.deserialize(&mut deserializer)?;
        deserializer.end().map(|()| json)
    }

    /// An object of the members that are present, in the order given.
    pub fn object<'a>(members: impl IntoIterator<Item = (&'a str, Option<Json>)>) -> Self {
        let present = members.into_iter().filter_map(|(name, value)| Some((name.into(), value?)));
        Self::Object(present.collect())
    }

    pub fn text(value: impl ToString) -> Self {
        Self::String(value.to_string())
    }

    pub fn number(value: u64) -> Self {
        Self::Number(value.to_string())
    }

    pub fn texts(values: impl IntoIterator<Item = impl ToString>) -> Self {
        Self::Array(values.into_iter().map(Self::text).collect())
    }

    pub fn text_or_null(value: Option<impl ToString>) -> Self {
        value.map_or(Self::Null, Self::text)
    }

    /// An array, or nothing if it would be empty.
    pub fn list(items: impl IntoIterator<Item = Json>) -> Option<Self> {
        let items: Vec<_> = items.into_iter().collect();
        (!items.is_empty()).then_some(Self::Array(items))
    }

    /// A single item as itself, several as an array, or `None` for no items.
    pub fn one_or_list(items: impl IntoIterator<Item = Json>) -> Option<Self> {
        let mut items: Vec<_> = items.into_iter().collect();
        if items.len() == 1 { items.pop() } else { Self::list(items) }
    }

    pub fn get(&self, name: &str) -> Option<&Json> {
        self.members().iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    /// Empty for anything but an object.
    pub fn members(&self) -> &[Member] {
        if let Self::Object(members) = self { members } else { &[] }
    }

    /// The items of an array, or else the value alone.
    pub(in crate::did) fn items(&self) -> &[Json] {
        if let Self::Array(items) = self { items } else { std::slice::from_ref(self) }
    }

    /// The name of a member that this object has twice.
    pub(in crate::did) fn first_repeat(&self) -> Option<&str> {
        let mut seen = HashSet::new();
        self.members().iter().map(|(name, _)| name.as_str()).find(|name| !seen.insert(*name))
    }

    /// Drops the members whose value fails `counts`, then keeps the last member of each name.
    pub(in crate::did) fn keep_last_of_each(&mut self, counts: impl Fn(&Json) -> bool) {
        if let Self::Object(members) = self {
            let mut seen = HashSet::new();
            members.reverse();
            members.retain(|(name, value)| counts(value) && seen.insert(name.clone()));
            members.reverse();
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    /// Appends the members of `source` that this object lacks, sorted at every depth.
    pub(in crate::did) fn with_rest_of(mut self, source: &Json) -> Self {
        let rest = source.members().iter().filter(|(name, _)| self.get(name).is_none());
        let rest = Self::Object(rest.cloned().collect()).in_normal_order();
        if let (Self::Object(members), Self::Object(rest)) = (&mut self, rest) {
            members.extend(rest);
        }
        self
    }

    /// With every string and every member's name in Unicode NFC.
    pub(in crate::did) fn into_nfc(self) -> Self {
        match self {
            Self::String(text) => Self::String(to_nfc(&text)),
            Self::Array(items) => Self::Array(items.into_iter().map(Self::into_nfc).collect()),
            Self::Object(members) => {
                let compose = |(name, value): Member| (to_nfc(&name), value.into_nfc());
                Self::Object(members.into_iter().map(compose).collect())
            }
            other => other,
        }
    }

    /// Compact, in Unicode NFC: the text that a proof signs.
    pub fn to_normal_text(&self) -> String {
        to_nfc(&self.to_string())
    }
}

pub fn to_nfc(text: &str) -> String {
    if text.is_ascii() || is_nfc(text) { text.into() } else { text.nfc().collect() }
}

/// Escapes the characters that the node's Go `encoding/json` escapes to be safe in a web page.
pub fn escape_like_go(text: &str) -> String {
    let escape = |text: String, risky: char| {
        if text.contains(risky) {
            text.replace(risky, &format!("\\u{:04x}", u32::from(risky)))
        } else {
            text
        }
    };
    ['&', '<', '>', '\u{2028}', '\u{2029}'].into_iter().fold(text.into(), escape)
}

impl fmt::Display for Json {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |text: &str| serde_json::to_string(text).map_err(|_| fmt::Error);
        let separator = |position| if position == 0 { "" } else { "," };
        match self {
            Self::Null => out.write_str("null"),
            Self::Bool(value) => value.fmt(out),
            Self::Number(text) => out.write_str(text),
            Self::String(text) => out.write_str(&quoted(text)?),
            Self::Array(items) => {
                out.write_str("[")?;
                for (position, item) in items.iter().enumerate() {
                    write!(out, "{}{item}", separator(position))?;
                }
                out.write_str("]")
            }
            Self::Object(members) => {
                out.write_str("{")?;
                for (position, (name, value)) in members.iter().enumerate() {
                    write!(out, "{}{}:{value}", separator(position), quoted(name)?)?;
                }
                out.write_str("}")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_text() {
        let text = r#"{"a\"1":[1.0,"2\\",-3e2,true,12345678901234567890123],"4":0}"#;
        assert_eq!(Json::parse(text).unwrap().to_string(), text);
    }

    #[test]
    fn a_repeated_member_is_refused() {
        let text = r#"{"a":1,"b":2,"a":3}"#;
        assert!(Json::parse(text).unwrap_err().to_string().contains("`a` is repeated"));
    }

    #[test]
    fn normal_text_is_composed_and_leaves_markup_alone() {
        assert_eq!(Json::text("<e\u{301}>").to_normal_text(), "\"<\u{e9}>\"");
    }
}
