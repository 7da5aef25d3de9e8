//! What the store records of itself: its format, whether it is whole, and how far it has synced.

pub mod condition;
pub mod marker;
pub mod sync_state;
