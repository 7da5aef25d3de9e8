//! Which documents, signatures and revocations can be trusted.

pub mod authenticity;
pub mod directory;
pub mod revocation;
