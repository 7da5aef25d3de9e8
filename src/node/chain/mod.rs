//! Blocks and receipts as a node returns them, and their checks. No I/O.

mod block;
mod did_log;
mod receipt;
mod rlp;
mod verify;

pub use block::Block;
pub use did_log::DidLog;
pub use receipt::Receipt;
pub use verify::{BlockFault, ReceiptsDigest, ReceiptsHasher, verify_header, verify_receipts};
