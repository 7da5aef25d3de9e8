//! Which items a transaction calls for, and what each holds.

pub mod blocks;
pub mod body;
pub mod listing;
pub mod projection;
pub mod record;
pub mod term;
