//! What the store records of itself: its format, whether it is whole, and how far it has synced.

pub mod marker;
pub mod status;
pub mod sync_state;
