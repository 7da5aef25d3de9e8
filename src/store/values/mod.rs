//! Where the index of values lies in the index table: a log of changes, a catalog and files.
//! What the catalog and the files say is `crate::index`'s business.

mod catalog;
mod changes;
mod files;

pub use changes::{Change, ChangeNote};
pub use files::{FileId, PAGE_BYTES};

pub(super) use changes::note_item;

/// What each of its partitions starts with.
pub(super) const VALUES_PREFIX: &str = "values#";
