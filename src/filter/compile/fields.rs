//! Compiles logical operators, dotted paths, and the `credential` and `service` shorthand.

use super::{Compiled, Compiler, Level, Members, is_operator_object};
use crate::filter::syntax::Literal;
use crate::filter::{Condition, FilterError, MAX_FILTER_DEPTH, Test};

impl Compiler<'_> {
    pub(super) fn document(&mut self, members: &Members, level: Level) -> Compiled<Condition> {
        let conditions = members.iter().map(|(key, value)| self.member(key, value, level));
        conditions.collect::<Compiled<_>>().map(Condition::And)
    }

    fn member(&mut self, key: &str, value: &Literal, level: Level) -> Compiled<Condition> {
        match (key, value) {
            ("$and", _) => self.clauses(key, value, level).map(Condition::And),
            ("$or", _) => self.clauses(key, value, level).map(Condition::Or),
            ("$nor", _) => self.clauses(key, value, level).map(|all| Condition::Or(all).negated()),
            _ if key.starts_with('$') => Err(FilterError::Unsupported(key.into())),
            _ if level == Level::Nested => self.field(&split(key)?, value),
            ("credential" | "service", Literal::Object(members))
                if !is_operator_object(members) =>
            {
                let one_element = Box::new(self.shorthand(&[], members, key == "credential")?);
                Ok(Condition::Field(expand_aliases(split(key)?), Test::HasDocument(one_element)))
            }
            _ => self.field(&expand_aliases(split(key)?), value),
        }
    }

    fn clauses(
        &mut self,
        operator: &str,
        value: &Literal,
        level: Level,
    ) -> Compiled<Vec<Condition>> {
        let invalid =
            || FilterError::Invalid(format!("{operator} needs an array of one or more objects"));
        let clause = |literal: &Literal| match literal {
            Literal::Object(members) => self.document(members, level),
            _ => Err(invalid()),
        };
        match value {
            Literal::Array(clauses) if !clauses.is_empty() => clauses.iter().map(clause).collect(),
            _ => Err(invalid()),
        }
    }

    /// The conditions inside `credential: {...}` or `service: {...}`.
    fn shorthand(
        &mut self,
        parent: &[String],
        members: &Members,
        in_credential: bool,
    ) -> Compiled<Condition> {
        let mut conditions = Vec::new();
        for (key, value) in members {
            let mut path = [parent, &split(key)?].concat();
            if in_credential && path[0] == "subject" {
                path[0] = "credentialSubject".into();
            }
            conditions.push(match value {
                Literal::Object(inner) if inner.is_empty() => Condition::Field(path, Test::Exists),
                Literal::Object(inner) if !is_operator_object(inner) => {
                    self.shorthand(&path, inner, in_credential)?
                }
                Literal::Array(_) => self.all(&path, value)?,
                _ => self.field(&path, value)?,
            });
        }
        Ok(Condition::And(conditions))
    }
}

fn split(key: &str) -> Compiled<Vec<String>> {
    let path: Vec<String> = key.split('.').map(str::to_owned).collect();
    if path.len() > MAX_FILTER_DEPTH {
        return Err(FilterError::TooLarge { limit: MAX_FILTER_DEPTH, unit: "parts in a path" });
    }
    Ok(path)
}

fn expand_aliases(mut path: Vec<String>) -> Vec<String> {
    if let [first, rest @ ..] = path.as_mut_slice()
        && first == "credential"
    {
        *first = "verifiableCredential".into();
        let after_index = rest.iter_mut().find(|part| part.parse::<usize>().is_err());
        if let Some(subject) = after_index.filter(|part| *part == "subject") {
            *subject = "credentialSubject".into();
        }
    }
    path
}
