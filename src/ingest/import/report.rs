//! What an import tells of itself.

use std::fmt;
use std::sync::Arc;

use super::Incompleteness;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Imported {
    pub counts: ImportCounts,
    pub incompleteness: Option<Incompleteness>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ImportCounts {
    pub stored: u64,
    pub present: u64,
    pub refused: u64,
}

impl fmt::Display for ImportCounts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { stored, present, refused } = self;
        write!(formatter, "{stored} stored, {present} already present, {refused} refused")
    }
}

#[derive(Debug)]
pub struct Refusal {
    pub file: Arc<str>,
    pub line: u64,
    pub cause: String,
}

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}: {}", self.file, self.line, self.cause)
    }
}

/// Hears of an import as it goes.
pub trait Observer: Send + Sync {
    fn refused(&self, refusal: Refusal);
    /// How many transactions are dealt with, of those read so far.
    fn progressed(&self, _done: u64, _read: u64) {}
}
