//! The operators that test one field.

use std::cmp::Ordering;

use serde_json::Value;

use super::operands::{has_size, has_type, is_truthy, needs, remainder, to_value};
use super::{Compiled, Compiler, Level, Members, is_operator_object};
use crate::filter::syntax::Literal;
use crate::filter::{Condition, FilterError, MAX_PATTERNS, Test, pattern};

impl Compiler<'_> {
    pub(super) fn field(&mut self, path: &[String], value: &Literal) -> Compiled<Condition> {
        match value {
            Literal::Object(members) if is_operator_object(members) => {
                self.operators(path, members)
            }
            _ => Ok(Condition::Field(path.to_vec(), self.equals_or_matches(value)?)),
        }
    }

    fn operators(&mut self, path: &[String], members: &Members) -> Compiled<Condition> {
        let member = |name| members.iter().find(|(key, _)| key == name).map(|(_, value)| value);
        let on_path = |test| Condition::Field(path.to_vec(), test);
        let mut conditions = Vec::new();
        for (operator, operand) in members {
            conditions.push(match operator.as_str() {
                "$eq" => on_path(Test::Equals(to_value(operand)?)),
                "$ne" => on_path(Test::Equals(to_value(operand)?)).negated(),
                "$gt" => on_path(Test::Compares(Ordering::is_gt, to_value(operand)?)),
                "$gte" => on_path(Test::Compares(Ordering::is_ge, to_value(operand)?)),
                "$lt" => on_path(Test::Compares(Ordering::is_lt, to_value(operand)?)),
                "$lte" => on_path(Test::Compares(Ordering::is_le, to_value(operand)?)),
                "$in" => on_path(self.any_of(operator, operand)?),
                "$nin" => on_path(self.any_of(operator, operand)?).negated(),
                "$exists" if is_truthy(&to_value(operand)?) => on_path(Test::Exists),
                "$exists" => on_path(Test::Exists).negated(),
                "$type" => on_path(has_type(to_value(operand)?)?),
                "$size" => on_path(has_size(&to_value(operand)?)?),
                "$mod" => on_path(remainder(&to_value(operand)?)?),
                "$all" => self.all(path, operand)?,
                "$elemMatch" => on_path(self.element_match(operand)?),
                "$not" => self.not_operand(path, operand)?.negated(),
                "$regex" => on_path(self.regex_operator(operand, member("$options"))?),
                "$options" if member("$regex").is_some() => continue,
                "$options" => return Err(needs("$options", "a $regex beside it")),
                _ if operator.starts_with('$') => {
                    return Err(FilterError::Unsupported(operator.clone()));
                }
                _ => return Err(mixed_keys_error(operator, members)),
            });
        }
        Ok(Condition::And(conditions))
    }

    pub(super) fn all(&mut self, path: &[String], operand: &Literal) -> Compiled<Condition> {
        let Literal::Array(items) = operand else { return Err(needs("$all", "an array")) };
        if items.is_empty() {
            return Ok(Condition::Or(Vec::new()));
        }
        let conditions = items.iter().map(|item| {
            let test = match item {
                Literal::Object(members) if members.len() == 1 && members[0].0 == "$elemMatch" => {
                    self.element_match(&members[0].1)
                }
                _ => self.equals_or_matches(item),
            };
            Ok(Condition::Field(path.to_vec(), test?))
        });
        conditions.collect::<Compiled<_>>().map(Condition::And)
    }

    fn any_of(&mut self, operator: &str, operand: &Literal) -> Compiled<Test> {
        let Literal::Array(items) = operand else { return Err(needs(operator, "an array")) };
        let tests = items.iter().map(|item| self.equals_or_matches(item));
        tests.collect::<Compiled<_>>().map(Test::AnyOf)
    }

    fn not_operand(&mut self, path: &[String], operand: &Literal) -> Compiled<Condition> {
        match operand {
            Literal::Regex { .. } => self.field(path, operand),
            Literal::Object(members) if is_operator_object(members) => {
                self.operators(path, members)
            }
            _ => Err(needs("$not", "a regular expression or an object of operators")),
        }
    }

    fn element_match(&mut self, operand: &Literal) -> Compiled<Test> {
        let Literal::Object(members) = operand else {
            return Err(needs("$elemMatch", "an object"));
        };
        let tests_a_value =
            |key: &str| key.starts_with('$') && !["$and", "$or", "$nor"].contains(&key);
        Ok(if members.first().is_some_and(|(key, _)| tests_a_value(key)) {
            Test::HasElement(Box::new(self.operators(&[], members)?))
        } else {
            Test::HasDocument(Box::new(self.document(members, Level::Nested)?))
        })
    }

    fn equals_or_matches(&mut self, value: &Literal) -> Compiled<Test> {
        match value {
            Literal::Regex { pattern, flags } => self.regex(pattern, flags),
            _ => to_value(value).map(Test::Equals),
        }
    }

    fn regex_operator(&mut self, operand: &Literal, options: Option<&Literal>) -> Compiled<Test> {
        let options = match options {
            None => "",
            Some(Literal::Scalar(Value::String(options))) => options,
            Some(_) => return Err(needs("$options", "a string")),
        };
        match operand {
            Literal::Scalar(Value::String(pattern)) => self.regex(pattern, options),
            Literal::Regex { pattern, flags } if flags.is_empty() => self.regex(pattern, options),
            Literal::Regex { pattern, flags } if options.is_empty() => self.regex(pattern, flags),
            Literal::Regex { .. } => Err(needs("$options", "a $regex without flags of its own")),
            _ => Err(needs("$regex", "a string or a regular expression")),
        }
    }

    fn regex(&mut self, source: &str, flags: &str) -> Compiled<Test> {
        self.patterns += 1;
        if self.patterns > MAX_PATTERNS {
            return Err(FilterError::TooLarge { limit: MAX_PATTERNS, unit: "regular expressions" });
        }
        pattern::Pattern::compile(source, flags, self.patterns, self.allowance).map(Test::Matches)
    }
}

fn mixed_keys_error(field: &str, members: &Members) -> FilterError {
    let operator = members.iter().map(|(key, _)| key.as_str()).find(|key| key.starts_with('$'));
    let operator = operator.unwrap_or_default();
    FilterError::Invalid(format!("the field {field:?} cannot stand beside the operator {operator}"))
}
