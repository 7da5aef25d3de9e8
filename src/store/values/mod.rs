//! Stores the value index in the lookup table: a log of changes, a catalog and files.
//! `crate::value_index` interprets the contents of the catalog and the files.

mod catalog;
mod changes;
mod files;

pub use changes::{Change, ChangeNote};
pub use files::{FileId, PAGE_BYTES};

pub(super) use changes::note_item;

/// The prefix of every partition of the value index.
pub(super) const VALUES_PREFIX: &str = "values#";
