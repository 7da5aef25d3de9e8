//! Whose word counts.

pub mod directory;
pub mod provenance;
pub mod revocation;
