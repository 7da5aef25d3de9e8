//! Whose word counts.

pub mod authenticity;
pub mod directory;
pub mod revocation;
