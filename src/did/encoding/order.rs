//! The orders in which the SDKs put an object's members before they sign it. The normal form
//! sorts claims by UTF-16 code unit, as the Java SDK does.

use super::json::{Json, Member};

/// How an SDK departs from the normal order. It moves only the members whose names it `concerns`.
struct Order {
    concerns: fn(&str) -> bool,
    sort: fn(&mut [Member]),
}

/// JavaScript puts the members whose names are array indexes first, by value.
const JAVASCRIPT: Order = Order {
    concerns: |name| array_index(name).is_some(),
    sort: |members| members.sort_by_key(|(name, _)| array_index(name).unwrap_or(u32::MAX)),
};

/// C compares UTF-8 bytes, which disagrees with UTF-16 only on characters from U+E000 up.
const C: Order = Order {
    concerns: has_high_character,
    sort: |members| {
        let neighbours =
            |a: &Member, b: &Member| has_high_character(&a.0) && has_high_character(&b.0);
        members.chunk_by_mut(neighbours).for_each(|run| run.sort_by(|a, b| a.0.cmp(&b.0)));
    },
};

impl Json {
    pub(super) fn in_normal_order(self) -> Self {
        self.in_order(|members| members.sort_by(|a, b| a.0.encode_utf16().cmp(b.0.encode_utf16())))
    }

    /// This value, and then the same in each SDK's order that may differ.
    pub(in crate::did) fn in_signing_orders(self) -> impl Iterator<Item = Self> {
        let others = [JAVASCRIPT, C]
            .map(|order| self.has_name(order.concerns).then(|| self.clone().in_order(order.sort)));
        std::iter::once(self).chain(others.into_iter().flatten())
    }

    fn has_name(&self, is_wanted: fn(&str) -> bool) -> bool {
        match self {
            Self::Array(items) => items.iter().any(|item| item.has_name(is_wanted)),
            other => (other.members().iter())
                .any(|(name, value)| is_wanted(name) || value.has_name(is_wanted)),
        }
    }

    fn in_order(self, sort: fn(&mut [Member])) -> Self {
        match self {
            Self::Array(items) => {
                Self::Array(items.into_iter().map(|item| item.in_order(sort)).collect())
            }
            Self::Object(mut members) => {
                sort(&mut members);
                let reorder = |(name, value): Member| (name, value.in_order(sort));
                Self::Object(members.into_iter().map(reorder).collect())
            }
            other => other,
        }
    }
}

fn array_index(name: &str) -> Option<u32> {
    name.parse().ok().filter(|index: &u32| *index < u32::MAX && index.to_string() == name)
}

fn has_high_character(name: &str) -> bool {
    name.chars().any(|character| character >= '\u{e000}')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn orders(text: &str) -> Vec<String> {
        Json::parse(text).unwrap().in_signing_orders().map(|it| it.to_string()).collect()
    }

    #[test]
    fn javascript_puts_array_indexes_first() {
        let sorted = r#"{"id":0,"+1":0,"01":0,"10":[{"10":0,"9":0}],"2":0,"4294967295":0}"#;
        let reordered = r#"{"2":0,"10":[{"9":0,"10":0}],"id":0,"+1":0,"01":0,"4294967295":0}"#;
        assert_eq!(orders(sorted), [sorted, reordered]);
        assert_eq!(orders(r#"{"b":{"1.5":0},"a":0}"#).len(), 1);
    }

    #[test]
    fn c_sorts_by_bytes() {
        let sorted = r#"{"id":0,"a😀":0,"aＡ":0,"b":[{"😀":0,"Ａ":0}]}"#;
        let reordered = r#"{"id":0,"aＡ":0,"a😀":0,"b":[{"Ａ":0,"😀":0}]}"#;
        assert_eq!(orders(sorted), [sorted, reordered]);
    }
}
