//! Extracts a document's index keys, walking every path by the same rules as `evaluate`.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::ROW_STRIDE;
use super::key::{self, KeyPrefix, Kind, Path};
use crate::util::json::one_or_list;

/// The objects of a top-level array past this many share one row, so that no bitmap grows wide.
const MAX_OWN_ROWS: usize = 63;

type Object = Map<String, Value>;

/// One key of one row.
#[derive(Debug)]
pub struct Fact<'a> {
    pub family: KeyPrefix,
    pub value: Cow<'a, [u8]>,
    /// The row's number minus its document's number.
    pub row_offset: u32,
}

/// Each value in the document gives a bounded number of facts, each of bounded size.
pub fn facts_of(document: &Object) -> Vec<Fact<'_>> {
    let mut collector = FactCollector { facts: Vec::new(), row_offset: 0 };
    for (name, value) in document {
        collector.top_level(Path::default().child(name), value);
    }
    collector.facts
}

struct FactCollector<'a> {
    facts: Vec<Fact<'a>>,
    row_offset: u32,
}

impl<'a> FactCollector<'a> {
    fn top_level(&mut self, path: Path, value: &'a Value) {
        self.row_offset = 0;
        self.field(path, &[value]);
        let objects = Vec::from_iter(objects_in(value));
        let (own, rest) = objects.split_at(objects.len().min(MAX_OWN_ROWS));
        if !rest.is_empty() {
            self.mark(path, Kind::Overflow);
        }
        for object in own {
            self.mark(path, Kind::Row);
            if value.is_array() {
                self.mark(path, Kind::Element);
            }
            self.members(path, &[object], false);
            self.row_offset += ROW_STRIDE;
        }
        if !rest.is_empty() {
            self.mark(path, Kind::Row);
            self.members(path, rest, false);
        }
    }

    /// `is_also_missing` says that the path so far has reached a missing field too.
    fn members(&mut self, parent: Path, objects: &[&'a Object], is_also_missing: bool) {
        let mut by_name: BTreeMap<&str, Vec<&Value>> = BTreeMap::new();
        for (name, value) in objects.iter().copied().flatten() {
            by_name.entry(name).or_default().push(value);
        }
        for (name, values) in by_name {
            let path = parent.child(name);
            let is_also_missing = is_also_missing || values.len() < objects.len();
            if is_also_missing {
                self.mark(path, Kind::AlsoMissing);
            }
            self.field(path, &values);
            self.descend(path, &values, is_also_missing);
        }
    }

    fn descend(&mut self, path: Path, values: &[&'a Value], is_also_missing: bool) {
        let has_scalar = values.iter().any(|value| !value.is_array() && !value.is_object());
        let is_also_missing = is_also_missing || has_scalar;
        let objects = Vec::from_iter(values.iter().copied().flat_map(objects_in));
        if objects.is_empty() && !is_also_missing {
            self.mark(path, Kind::LeafArray);
        }
        self.members(path, &objects, is_also_missing);
    }

    fn field(&mut self, path: Path, values: &[&'a Value]) {
        self.mark(path, Kind::Present);
        for value in values {
            let Value::Array(items) = value else {
                self.item(path, value);
                continue;
            };
            self.mark(path, Kind::Array);
            self.add(path, Kind::Size, key::size(items.len()));
            items.iter().for_each(|item| self.item(path, item));
        }
    }

    fn item(&mut self, path: Path, value: &'a Value) {
        match value {
            Value::Null => self.mark(path, Kind::Null),
            Value::Bool(false) => self.mark(path, Kind::False),
            Value::Bool(true) => self.mark(path, Kind::True),
            Value::Object(_) => self.mark(path, Kind::Object),
            Value::Array(_) => self.mark(path, Kind::NestedArray),
            Value::Number(number) => self.add(path, Kind::Number, key::encode_number(number)),
            Value::String(text) if text.len() > key::MAX_TEXT_BYTES => {
                self.add(path, Kind::LongText, key::text_digest(text));
            }
            Value::String(text) => self.add(path, Kind::Text, text.as_bytes()),
        }
    }

    fn mark(&mut self, path: Path, kind: Kind) {
        self.add(path, kind, Vec::new());
    }

    fn add(&mut self, path: Path, kind: Kind, value: impl Into<Cow<'a, [u8]>>) {
        let (family, row_offset) = (path.family(kind), self.row_offset);
        self.facts.push(Fact { family, value: value.into(), row_offset });
    }
}

/// The objects that a longer path descends into: the value itself, or its array elements.
fn objects_in(value: &Value) -> impl Iterator<Item = &Object> {
    one_or_list(value).iter().filter_map(Value::as_object)
}
