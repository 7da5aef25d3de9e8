//! Parses only the top-level fields that a filter reads; building the others would be most of
//! the cost of a scan.

use std::borrow::Cow;

use serde_json::{Deserializer, Map, Value};

use super::Condition;
use crate::util::json::{Verbatim, read_members};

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
    let is_read = |name: &str| fields.binary_search_by(|field| field.as_str().cmp(name)).is_ok();
    let mut members = Map::new();
    let keep = |name: Cow<'_, str>, Verbatim(value)| _ = members.insert(name.into_owned(), value);
    read_members(&mut Deserializer::from_str(document), is_read, keep)?;
    Ok(Value::Object(members))
}
