//! Reads of histories, documents, lists and counters.

pub mod activity;
pub mod chain_order;
pub mod counters;
pub mod documents;
pub mod history;
pub mod lists;
