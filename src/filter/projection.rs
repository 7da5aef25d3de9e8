//! Parses only the top-level fields that a filter reads; building the others would be most of
//! the cost of a scan.

use std::fmt;

use serde::Deserializer;
use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde_json::{Map, Value};

use super::Condition;
use crate::util::json::Verbatim;

pub(super) fn fields_read_by(condition: &Condition) -> Vec<String> {
    let mut fields = match condition {
        Condition::And(each) | Condition::Or(each) => {
            each.iter().flat_map(fields_read_by).collect()
        }
        Condition::Not(inner) => fields_read_by(inner),
        Condition::Field(path, _) => Vec::from_iter(path.first().cloned()),
    };
    fields.sort();
    fields.dedup();
    fields
}

/// `fields` must be sorted.
pub(super) fn parse_fields(document: &str, fields: &[String]) -> Result<Value, serde_json::Error> {
    if fields.is_empty() {
        return Ok(Value::Object(Map::new()));
    }
    serde_json::Deserializer::from_str(document).deserialize_map(FieldsVisitor(fields))
}

struct FieldsVisitor<'a>(&'a [String]);

impl<'de> Visitor<'de> for FieldsVisitor<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a document")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let mut members = Map::new();
        while let Some(name) = access.next_key::<String>()? {
            if self.0.binary_search(&name).is_ok() {
                members.insert(name, access.next_value::<Verbatim>()?.0);
            } else {
                access.next_value::<IgnoredAny>()?;
            }
        }
        Ok(Value::Object(members))
    }
}
