//! Resolves, searches and verifies [Elastos](https://elastos.org) DIDs.
//!
//! The product is three programs, and its interface is their flags, routes and settings, which
//! the README describes. This library is what they share, and offers only their entry points.

// The lint would take the items that `internals` re-exports for public API.
#![cfg_attr(feature = "internals", allow(missing_docs))]
// The functions alone leave much unused, such as import and the sandbox.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod api;
#[cfg(feature = "cli")]
mod cli;
mod did;
mod filter;
mod ingest;
mod lambda;
mod login;
mod node;
mod options;
mod resolver;
mod sandbox;
mod store;
mod util;
mod value_index;
mod verify;

#[cfg(feature = "cli")]
pub use cli::main as run_command_line;
pub use lambda::api::main as run_api_function;
pub use lambda::indexer::main as run_indexer_function;

/// The insides that this crate's own tests and benchmarks use. Any release may change them.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::api::{router, sandbox_router, w3c::Target};
    pub use crate::did::{
        Content, Credential, DidUrl, Document, Json, Operation, Presentation, PublicKey, Time,
        Token,
    };
    pub use crate::filter::Filter;
    pub use crate::ingest::import::ImportCounts;
    pub use crate::ingest::sync::{Indexer, Summary};
    pub use crate::ingest::{
        Comparison, Import, Imported, Incompleteness, IngestError, Observer, ReadRules, Refusal,
        check, export, ledger,
    };
    pub use crate::login::{LoginId, Logins, Secret};
    pub use crate::node::{CallPolicy, DidLog, Nodes};
    pub use crate::resolver::{MaxAge, Resolver, Settings};
    pub use crate::sandbox::Sandbox;
    pub use crate::store::{
        DailyBudget, Embedded, EmbeddedPort, RetryPolicy, Store, StoreError, Table,
        config_for_endpoint,
    };
    pub use crate::util::clock::Clock;
    pub use crate::value_index::Maintenance;
}
