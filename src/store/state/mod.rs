//! The store's metadata: its format, whether it is complete, and how far it has synced.

pub mod journal;
pub mod marker;
pub mod status;
pub mod sync_state;
