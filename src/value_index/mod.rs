//! The index of values, which answers a filter without reading every document.
//!
//! Documents are indexed in immutable **segments**. Each write leaves a note in a log, and a reader
//! takes the noted documents from the store instead of from segments. [`Maintenance`] turns a long
//! log into a segment. `docs/internals/value-index.md` gives the design.

mod audit;
mod bloom;
mod builder;
mod catalog;
mod compaction;
mod file;
mod layout;
mod maintenance;
mod paging;
mod reader;
mod segment;
mod segment_set;

pub use audit::{Audit, audit};
pub use maintenance::Maintenance;
pub use paging::{Matches, Start};
pub use reader::{Reader, Snapshot};
use segment::Segment;
pub use segment_set::SegmentSet;

use crate::store::StoreError;

/// How many segments a search reads at the same time.
pub const SEGMENTS_AT_ONCE: usize = 32;

type Result<T, E = StoreError> = std::result::Result<T, E>;

fn damaged(cause: impl std::fmt::Display) -> StoreError {
    StoreError::Damaged(format!("the value index is unreadable: {cause}"))
}
