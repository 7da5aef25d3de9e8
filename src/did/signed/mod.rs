//! What a DID signs, and the keys and proofs that it signs with.

pub mod credential;
pub mod document;
pub mod key;
pub mod presentation;
pub mod proof;
pub mod ticket;
pub mod token;
