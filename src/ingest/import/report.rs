//! An import's progress and results.

use std::sync::Arc;

use super::Incompleteness;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Imported {
    pub counts: ImportCounts,
    pub incompleteness: Option<Incompleteness>,
    /// Whether that leaves the store unable to answer.
    pub withholds: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, derive_more::Display)]
#[display("{stored} stored, {present} already present, {refused} refused")]
pub struct ImportCounts {
    pub stored: u64,
    pub present: u64,
    pub refused: u64,
}

#[derive(Debug, derive_more::Display)]
#[display("{file}:{line}: {cause}")]
pub struct Refusal {
    pub file: Arc<str>,
    pub line: u64,
    pub cause: String,
}

/// Receives an import's refusals and progress while the import runs.
pub trait Observer: Send + Sync {
    fn refused(&self, refusal: Refusal);
    /// Reports how many of the transactions read so far have been processed.
    fn progressed(&self, _done: u64, _read: u64) {}
}
