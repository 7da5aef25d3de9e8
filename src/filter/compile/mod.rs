//! Turns a literal into conditions.

mod fields;
mod operands;
mod operators;

use super::syntax::Literal;
use super::{Condition, FilterError};

type Compiled<T> = Result<T, FilterError>;
type Members = [(String, Literal)];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    /// The fields of a DID document, where the shorthand applies.
    Top,
    /// Inside `$elemMatch`.
    Nested,
}

#[derive(Default)]
struct Compiler {
    patterns: usize,
}

pub(super) fn compile(literal: &Literal) -> Compiled<Condition> {
    match literal {
        Literal::Object(members) => Compiler::default().document(members, Level::Top),
        _ => Err(FilterError::Invalid("a filter must be an object".into())),
    }
}

impl Condition {
    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }
}

fn is_operator_object(members: &Members) -> bool {
    members.iter().any(|(key, _)| key.starts_with('$'))
}
