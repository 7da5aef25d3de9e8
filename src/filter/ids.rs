//! Finds the document ids that a filter is restricted to.

use serde_json::Value;

use super::{Condition, Test};

/// The values of `id` that a match can have, or `None` if the condition does not list them.
pub(super) fn required_by(condition: &Condition) -> Option<Vec<&str>> {
    match condition {
        Condition::And(all) => all.iter().filter_map(required_by).min_by_key(Vec::len),
        Condition::Or(any) => union(any.iter().map(required_by)),
        Condition::Field(path, test) if *path == ["id"] => accepted_by(test),
        Condition::Field(..) | Condition::Not(_) => None,
    }
}

fn accepted_by(test: &Test) -> Option<Vec<&str>> {
    match test {
        Test::Equals(Value::String(id)) => Some(vec![id]),
        Test::AnyOf(tests) => union(tests.iter().map(accepted_by)),
        _ => None,
    }
}

fn union<'a>(lists: impl Iterator<Item = Option<Vec<&'a str>>>) -> Option<Vec<&'a str>> {
    lists.collect::<Option<Vec<_>>>().map(|lists| lists.concat())
}
