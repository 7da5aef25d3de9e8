//! Validates and converts the operands of operators.

use serde_json::Value;

use super::Compiled;
use crate::filter::compare::truncated;
use crate::filter::syntax::Literal;
use crate::filter::{FilterError, Test};

/// `$type` accepts every BSON type. A type that JSON lacks matches nothing.
#[rustfmt::skip]
const BSON_TYPES: [(i64, &str); 21] = [
    (1, "double"), (2, "string"), (3, "object"), (4, "array"), (5, "binData"), (6, "undefined"),
    (7, "objectId"), (8, "bool"), (9, "date"), (10, "null"), (11, "regex"), (12, "dbPointer"),
    (13, "javascript"), (14, "symbol"), (15, "javascriptWithScope"), (16, "int"),
    (17, "timestamp"), (18, "long"), (19, "decimal"), (-1, "minKey"), (127, "maxKey"),
];

/// A value to compare with. An operator inside one would silently match nothing, so it is refused.
pub(super) fn to_value(literal: &Literal) -> Compiled<Value> {
    match literal {
        Literal::Scalar(value) => Ok(value.clone()),
        Literal::Array(items) => items.iter().map(to_value).collect(),
        Literal::Object(members) => {
            let convert_member = |(key, value): &(String, Literal)| {
                if key.starts_with('$') {
                    return Err(FilterError::Invalid(format!(
                        "{key} stands inside a value that is compared whole; use a dotted path"
                    )));
                }
                Ok((key.clone(), to_value(value)?))
            };
            members.iter().map(convert_member).collect()
        }
        Literal::Regex { .. } => Err(FilterError::Invalid(
            "a regular expression cannot be compared as a value; use $regex, $in or $not".into(),
        )),
    }
}

pub(super) fn is_truthy(value: &Value) -> bool {
    !matches!(value, Value::Null | Value::Bool(false)) && value.as_f64() != Some(0.0)
}

fn whole_number(value: &Value) -> Option<i64> {
    value.as_i64().or_else(|| {
        value.as_f64().filter(|number| number.fract() == 0.0).map(|number| number as i64)
    })
}

pub(super) fn has_type(operand: Value) -> Compiled<Test> {
    let wanted = if let Value::Array(items) = operand { items } else { vec![operand] };
    let mut names = Vec::new();
    for item in &wanted {
        let named = |(code, name): &&(i64, &str)| item == name || whole_number(item) == Some(*code);
        match BSON_TYPES.iter().find(named) {
            Some((_, name)) => names.push(*name),
            None if item == "number" => names.extend(["double", "int", "long"]),
            None => return Err(FilterError::Invalid(format!("$type does not know {item}"))),
        }
    }
    if names.is_empty() {
        return Err(needs("$type", "at least one type"));
    }
    Ok(Test::HasType(names))
}

pub(super) fn has_size(operand: &Value) -> Compiled<Test> {
    let size = whole_number(operand).and_then(|size| usize::try_from(size).ok());
    size.map(Test::HasSize).ok_or_else(|| needs("$size", "a whole number, 0 or more"))
}

pub(super) fn remainder(operand: &Value) -> Compiled<Test> {
    let numbers = operand.as_array().map(|items| items.iter().map(truncated));
    match numbers.map(Vec::from_iter).as_deref() {
        Some(&[Some(divisor), Some(remainder)]) if divisor != 0 => {
            Ok(Test::Remainder { divisor, remainder })
        }
        _ => Err(needs("$mod", "[divisor, remainder], with a divisor other than 0")),
    }
}

pub(super) fn needs(operator: &str, what: &str) -> FilterError {
    FilterError::Invalid(format!("{operator} needs {what}"))
}
