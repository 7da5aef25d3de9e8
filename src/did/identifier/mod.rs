//! DIDs, and the ids of what they hold.

pub mod id;
pub mod url;
