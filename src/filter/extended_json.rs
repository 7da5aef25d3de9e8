//! [Extended JSON], in which MongoDB's drivers write the types that JSON lacks.
//!
//! [Extended JSON]: https://www.mongodb.com/docs/manual/reference/mongodb-extended-json/

use serde_json::Value;

use super::FilterError;
use super::syntax::{Literal, number};
use crate::did::Time;

/// What an object stands for, which is itself unless it wraps a value.
pub(super) fn unwrap(members: Vec<(String, Literal)>) -> Result<Literal, FilterError> {
    let [(wrapper, content)] = members.as_slice() else { return Ok(Literal::Object(members)) };
    let needs = |what| FilterError::Invalid(format!("{wrapper} needs {what}"));
    match wrapper.as_str() {
        "$regularExpression" => regex(content).ok_or_else(|| needs("`pattern` and `options`")),
        "$numberInt" | "$numberLong" | "$numberDouble" | "$numberDecimal" => {
            let number = text(content).and_then(number);
            let scalar = number.map(|number| Literal::Scalar(number.into()));
            scalar.ok_or_else(|| needs("a finite number in a string"))
        }
        "$date" => Err(FilterError::Invalid(format!("$date: {}", times_are_text(time(content))))),
        _ => Ok(Literal::Object(members)),
    }
}

/// Publishers write times with any offset and precision, so no comparison of text would give a
/// date the meaning that it has in MongoDB.
pub(super) fn times_are_text(meant: Option<Time>) -> String {
    let example = meant.map_or("2027-01-01T00:00:00Z".into(), |time| time.to_string());
    format!("times in documents are text, so compare them with a string, such as \"{example}\"")
}

fn regex(content: &Literal) -> Option<Literal> {
    let Literal::Object(members) = content else { return None };
    let member = |name| text(&members.iter().find(|(key, _)| key == name)?.1).map(str::to_owned);
    let regex = Literal::Regex { pattern: member("pattern")?, flags: member("options")? };
    (members.len() == 2).then_some(regex)
}

fn time(content: &Literal) -> Option<Time> {
    match content {
        Literal::Scalar(Value::Number(millis)) => Some(Time::from_seconds(millis.as_i64()? / 1000)),
        other => text(other)?.parse().ok(),
    }
}

fn text(literal: &Literal) -> Option<&str> {
    if let Literal::Scalar(value) = literal { value.as_str() } else { None }
}
