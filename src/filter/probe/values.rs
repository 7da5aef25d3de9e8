//! The lookups for a test of the values at one path.

use std::cmp::Ordering;

use serde_json::{Number, Value, json};

use super::key::{self, Kind, Path};
use super::translate::Translator;
use super::{Lookup, Set};
use crate::filter::Test;

impl<'a> Translator<'a> {
    /// The rows with a value at `path` that passes `test`. The caller handles missing fields.
    pub(super) fn passing(&mut self, path: Path, test: &'a Test) -> Set {
        let mut sets = match test {
            Test::Exists => return self.marker(path, Kind::Present),
            Test::HasSize(size) => return self.key(path, Kind::Size, &key::size(*size)),
            Test::AnyOf(tests) => {
                return Set::Union(tests.iter().map(|test| self.passing(path, test)).collect());
            }
            Test::HasDocument(_) | Test::HasElement(_) => {
                vec![self.marker(path, Kind::Array).candidates()]
            }
            Test::Equals(Value::String(text)) => vec![self.text(path, text)],
            Test::Equals(Value::Number(number)) => vec![self.number(path, number, test)],
            Test::Equals(wanted) => self.comparing(path, Ordering::is_eq, wanted, test),
            Test::Compares(accepts, bound) => self.comparing(path, *accepts, bound, test),
            Test::Matches(_) => vec![self.all(path, Kind::Text, Some(test)), self.long_texts(path)],
            Test::Remainder { .. } => vec![self.all(path, Kind::Number, Some(test))],
            Test::HasType(_) => self.of_type(path, test),
        };
        let constants =
            [(Value::Null, Kind::Null), (false.into(), Kind::False), (true.into(), Kind::True)];
        for (constant, kind) in constants {
            if test.holds_for(Some(&constant)) {
                sets.push(self.marker(path, kind));
            }
        }
        Set::Union(sets)
    }

    fn comparing(
        &mut self,
        path: Path,
        accepts: fn(Ordering) -> bool,
        bound: &Value,
        test: &'a Test,
    ) -> Vec<Set> {
        let mut range_for = |kind, bound: &[u8]| {
            let first = if accepts(Ordering::Less) { &[] } else { bound };
            let last = if accepts(Ordering::Greater) { &[] } else { bound };
            self.range(path, kind, [first, last], Some(test))
        };
        match bound {
            Value::Null | Value::Bool(_) => Vec::new(),
            Value::Number(number) => vec![range_for(Kind::Number, &key::rank(number))],
            Value::String(text) => {
                vec![range_for(Kind::Text, text.as_bytes()), self.long_texts(path)]
            }
            Value::Object(_) => vec![self.marker(path, Kind::Object).candidates()],
            Value::Array(items) => {
                let arrays = match test {
                    Test::Equals(_) => self.equal_arrays(path, items),
                    _ => self.marker(path, Kind::Array).candidates(),
                };
                vec![arrays, self.marker(path, Kind::NestedArray).candidates()]
            }
        }
    }

    /// Candidates for equality with `items`: arrays of that size that hold each of its strings.
    fn equal_arrays(&mut self, path: Path, items: &[Value]) -> Set {
        let mut sets = vec![self.key(path, Kind::Size, &key::size(items.len()))];
        sets.extend(items.iter().filter_map(Value::as_str).map(|text| self.text(path, text)));
        let alike = Set::Intersection(sets);
        if items.is_empty() { alike } else { alike.candidates() }
    }

    fn of_type(&mut self, path: Path, test: &'a Test) -> Vec<Set> {
        let mut sets = vec![self.all(path, Kind::Number, Some(test))];
        if test.holds_for(Some(&"".into())) {
            sets.extend([Kind::Text, Kind::LongText].map(|kind| self.all(path, kind, None)));
        }
        for (example, kind) in [(json!({}), Kind::Object), (json!([]), Kind::Array)] {
            if test.holds_for(Some(&example)) {
                sets.push(self.marker(path, kind));
            }
        }
        sets
    }

    fn text(&mut self, path: Path, text: &str) -> Set {
        if text.len() > key::MAX_TEXT_BYTES {
            self.key(path, Kind::LongText, &key::text_digest(text))
        } else {
            self.key(path, Kind::Text, text.as_bytes())
        }
    }

    /// Equality with a number needs a range, since `1` and `1.0` are equal but have two keys.
    fn number(&mut self, path: Path, number: &Number, test: &'a Test) -> Set {
        let name = path.key(Kind::Number, &key::encode_number(number));
        if let Some(position) = self.positions.get(&name) {
            return Set::Found(*position);
        }
        self.positions.insert(name, self.lookups.len());
        self.range(path, Kind::Number, [key::rank(number).as_slice(); 2], Some(test))
    }

    fn long_texts(&mut self, path: Path) -> Set {
        self.all(path, Kind::LongText, None).candidates()
    }

    pub(super) fn marker(&mut self, path: Path, kind: Kind) -> Set {
        self.key(path, kind, &[])
    }

    fn key(&mut self, path: Path, kind: Kind, value: &[u8]) -> Set {
        let position = self.positions.entry(path.key(kind, value)).or_insert_with_key(|key| {
            self.lookups.push(Lookup { first: key.clone(), last: key.clone(), check: None });
            self.lookups.len() - 1
        });
        Set::Found(*position)
    }

    fn all(&mut self, path: Path, kind: Kind, test: Option<&'a Test>) -> Set {
        self.range(path, kind, [&[], &[]], test)
    }

    /// Looks up the values from `first` through every value that starts with `last`.
    fn range(
        &mut self,
        path: Path,
        kind: Kind,
        [first, last]: [&[u8]; 2],
        test: Option<&'a Test>,
    ) -> Set {
        self.lookups.push(Lookup {
            first: path.key(kind, first),
            last: path.key(kind, &[last, &key::AFTER_ALL_VALUES].concat()),
            check: test.map(|test| (kind, test)),
        });
        Set::Found(self.lookups.len() - 1)
    }
}
