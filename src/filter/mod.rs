//! [MongoDB query filters]: parse and evaluate. Nothing here does I/O.
//!
//! [MongoDB query filters]: https://www.mongodb.com/docs/manual/reference/mql/query-predicates/

mod compare;
mod compile;
mod evaluate;
mod extended_json;
mod ids;
mod pattern;
pub mod probe;
mod projection;
mod syntax;

use serde_json::Value;

pub use pattern::PatternAllowance;

/// The longest filter, in bytes.
pub const MAX_FILTER_BYTES: usize = 16 * 1024;
/// The deepest nesting of a filter, and the most parts of a dotted path.
pub const MAX_FILTER_DEPTH: usize = 32;
/// The most regular expressions in a filter.
pub const MAX_PATTERNS: usize = 16;
/// The longest regular expression, in bytes.
pub const MAX_PATTERN_BYTES: usize = 1024;
/// The most memory that one compiled regular expression may take.
pub const MAX_COMPILED_PATTERN_BYTES: usize = 512 * 1024;
const QUICK_FILTER_BYTES: usize = 512;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum FilterError {
    #[error("syntax error at position {position}: {problem}")]
    Syntax { position: usize, problem: String },
    #[error("the operator {0} is not supported here")]
    Unsupported(String),
    #[error("{0}")]
    Invalid(String),
    #[error("the filter exceeds the limit of {limit} {unit}")]
    TooLarge { limit: usize, unit: &'static str },
    #[error(
        "the request's regular expressions exceed the limit of {0} steps to compile; use fewer, \
         and no wide class such as \\p{{Any}} where case is ignored"
    )]
    TooCostly(usize),
}

#[derive(Debug)]
pub struct Filter {
    text: String,
    root: Condition,
    has_patterns: bool,
    /// The top-level fields that the filter reads, sorted.
    fields: Vec<String>,
}

impl Filter {
    /// Takes JSON, or what people type in the mongo shell.
    pub fn parse(text: &str, allowance: &mut PatternAllowance) -> Result<Self, FilterError> {
        if text.len() > MAX_FILTER_BYTES {
            return Err(FilterError::TooLarge { limit: MAX_FILTER_BYTES, unit: "bytes" });
        }
        let (root, has_patterns) = compile::compile(&syntax::parse(text)?, allowance)?;
        let fields = projection::fields_read_by(&root);
        Ok(Self { text: text.to_owned(), root, has_patterns, fields })
    }

    /// Whether one large document could keep it busy for long.
    pub fn may_be_slow(&self) -> bool {
        self.has_patterns || self.text.len() > QUICK_FILTER_BYTES
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Evaluates a document's JSON text, building only the fields that the filter reads.
    pub fn matches(&self, document: &str) -> Result<bool, serde_json::Error> {
        Ok(self.root.holds_for(&projection::parse_fields(document, &self.fields)?))
    }

    /// The values of `id` that a match can have, or `None` if the filter does not list them.
    pub fn ids(&self) -> Option<Vec<&str>> {
        ids::required_by(&self.root)
    }
}

/// Every negation is a [`Condition::Not`] around a positive test, as it is in MongoDB.
#[derive(Debug)]
enum Condition {
    And(Vec<Condition>),
    Or(Vec<Condition>),
    Not(Box<Condition>),
    /// An empty path tests the array element that `$elemMatch` is looking at.
    Field(Vec<String>, Test),
}

#[derive(Debug)]
enum Test {
    Equals(Value),
    Compares(fn(std::cmp::Ordering) -> bool, Value),
    Matches(Box<pattern::Pattern>),
    AnyOf(Vec<Test>),
    Exists,
    HasType(Vec<&'static str>),
    Remainder {
        divisor: i64,
        remainder: i64,
    },
    HasSize(usize),
    /// `$elemMatch` with field names.
    HasDocument(Box<Condition>),
    /// `$elemMatch` with operators.
    HasElement(Box<Condition>),
}

#[cfg(test)]
mod tests;
