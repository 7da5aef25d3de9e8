//! Decides whether a document matches, walking paths as MongoDB's matcher does.

use serde_json::Value;

use super::compare::{compare, truncated, type_name, type_rank};
use super::{Condition, Test};

impl Condition {
    pub(super) fn holds_for(&self, document: &Value) -> bool {
        match self {
            Self::And(all) => all.iter().all(|condition| condition.holds_for(document)),
            Self::Or(any) => any.iter().any(|condition| condition.holds_for(document)),
            Self::Not(condition) => !condition.holds_for(document),
            Self::Field(path, test) => match path.split_first() {
                Some((name, rest)) => test.holds_along(member(document, name), rest),
                None => test.holds_for(Some(document)),
            },
        }
    }
}

/// An array counts as a document whose fields are its indices.
fn member<'a>(document: &'a Value, name: &str) -> Option<&'a Value> {
    match document {
        Value::Array(items) => items.get(array_index(name)?),
        _ => document.get(name),
    }
}

pub(super) fn array_index(name: &str) -> Option<usize> {
    let is_canonical = name == "0" || !name.starts_with(['0', '+']);
    if is_canonical { name.parse().ok() } else { None }
}

impl Test {
    fn holds_along(&self, value: Option<&Value>, path: &[String]) -> bool {
        match (value, path.split_first()) {
            (Some(Value::Array(items)), None) if self.looks_into_arrays() => {
                items.iter().any(|item| self.holds_for(Some(item))) || self.holds_for(value)
            }
            (_, None) => self.holds_for(value),
            (Some(Value::Object(members)), Some((name, rest))) => {
                self.holds_along(members.get(name), rest)
            }
            (Some(Value::Array(items)), Some((name, rest))) => {
                let mut fields =
                    items.iter().filter(|item| item.is_object()).map(|item| item.get(name));
                let Some(index) = array_index(name) else {
                    return fields.any(|field| self.holds_along(field, rest));
                };
                // A number in a path means both an array index and an element's field of that name.
                let mut named = fields.flatten().peekable();
                let at_position = match items.get(index) {
                    None => named.peek().is_none() && self.holds_for(None),
                    item if rest.is_empty() => self.holds_for(item),
                    item => self.holds_along(item, rest),
                };
                at_position || named.any(|field| self.holds_along(Some(field), rest))
            }
            (_, Some(_)) => self.holds_for(None),
        }
    }

    fn looks_into_arrays(&self) -> bool {
        !matches!(self, Self::HasSize(_) | Self::HasDocument(_) | Self::HasElement(_))
    }

    /// `None` is a missing field, which compares as null.
    pub(super) fn holds_for(&self, found: Option<&Value>) -> bool {
        let value = found.unwrap_or(&Value::Null);
        let mut items = value.as_array().into_iter().flatten();
        match self {
            Self::Equals(wanted) => compare(value, wanted).is_eq(),
            Self::Compares(accepts, bound) => {
                type_rank(value) == type_rank(bound) && accepts(compare(value, bound))
            }
            Self::Matches(regex) => value.as_str().is_some_and(|text| regex.is_match(text)),
            Self::AnyOf(tests) => tests.iter().any(|test| test.holds_for(found)),
            Self::Exists => found.is_some(),
            Self::HasType(names) => found.is_some() && names.contains(&type_name(value)),
            Self::Remainder { divisor, remainder } => {
                truncated(value).is_some_and(|number| number.wrapping_rem(*divisor) == *remainder)
            }
            Self::HasSize(size) => value.as_array().is_some_and(|items| items.len() == *size),
            Self::HasDocument(condition) => {
                items.any(|item| (item.is_object() || item.is_array()) && condition.holds_for(item))
            }
            Self::HasElement(condition) => items.any(|item| condition.holds_for(item)),
        }
    }
}
