//! What the integration tests stand on.

pub mod chain;
pub mod corpus;
pub mod emulator;
pub mod first_requests;
pub mod gateway;
pub mod identity;
pub mod login;
pub mod network;
pub mod node;
pub mod openapi;
pub mod process;
pub mod proxy;
pub mod registry;
pub mod sealing;
pub mod server;
pub mod sources;
mod units;
pub mod world;
