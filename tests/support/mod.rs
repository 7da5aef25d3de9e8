//! What the integration tests stand on.

pub mod chain;
pub mod corpus;
pub mod emulator;
pub mod identity;
pub mod node;
pub mod process;
pub mod proxy;
pub mod registry;
pub mod server;
mod units;
pub mod world;
