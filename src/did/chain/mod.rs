//! What the chain carries: blocks, transactions and the histories that they make.

pub mod block;
pub mod history;
pub mod network;
pub mod operation;
pub mod published;
pub mod transaction;
pub mod txid;
