//! The one way in for transactions, and the audit that mends by the same way.

pub mod audit;
pub mod plan;
pub mod snapshot;
pub mod writer;
