//! Turns a literal into conditions.

mod fields;
mod operands;
mod operators;

use super::syntax::Literal;
use super::{Condition, FilterError, PatternAllowance};

type Compiled<T> = Result<T, FilterError>;
type Members = [(String, Literal)];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    /// The fields of a DID document, where the shorthand applies.
    Top,
    /// Inside `$elemMatch`.
    Nested,
}

struct Compiler<'a> {
    patterns: usize,
    allowance: &'a mut PatternAllowance,
}

/// Also tells whether the filter has a regular expression.
pub(super) fn compile(
    literal: &Literal,
    allowance: &mut PatternAllowance,
) -> Compiled<(Condition, bool)> {
    let Literal::Object(members) = literal else {
        return Err(FilterError::Invalid("a filter must be an object".into()));
    };
    let mut compiler = Compiler { patterns: 0, allowance };
    Ok((compiler.document(members, Level::Top)?, compiler.patterns > 0))
}

impl Condition {
    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }
}

fn is_operator_object(members: &Members) -> bool {
    members.iter().any(|(key, _)| key.starts_with('$'))
}
