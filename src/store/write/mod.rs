//! The only write path for transactions, and the audit, whose repairs use the same path.

pub mod audit;
pub mod edit;
pub mod plan;
pub mod snapshot;
pub mod writer;
