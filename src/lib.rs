//! Resolves, searches and verifies [Elastos](https://elastos.org) DIDs.
//!
//! The product is three programs, and its interface is their flags, routes and settings, which
//! the README describes. This library is what they share, and offers only their entry points.

mod backoff;
mod causes;
mod cli;
mod json;
mod lambda;
mod locked;
mod logging;
mod sandbox;
mod verify;

// The lint takes what `internals` lends out of these for public API.
#[expect(missing_docs)]
mod api;
#[expect(missing_docs)]
mod clock;
#[expect(missing_docs)]
mod did;
#[expect(missing_docs)]
mod filter;
#[expect(missing_docs)]
mod index;
#[expect(missing_docs)]
mod ingest;
#[expect(missing_docs)]
mod node;
#[expect(missing_docs)]
mod resolver;
#[expect(missing_docs)]
mod store;

pub use cli::main as run_command_line;
pub use lambda::api::main as run_api_function;
pub use lambda::indexer::main as run_indexer_function;

/// The insides that this crate's own tests and benchmarks use. Any release may change them.
#[doc(hidden)]
pub mod internals {
    pub use crate::api::{Target, router, sandbox_router};
    pub use crate::clock::Clock;
    pub use crate::did::{
        Content, Credential, DidUrl, Document, Json, Operation, Presentation, PublicKey, Time,
        Token,
    };
    pub use crate::filter::Filter;
    pub use crate::index::Upkeep;
    pub use crate::ingest::sync::{Indexer, Summary};
    pub use crate::ingest::{
        Comparison, Import, Imported, IngestError, Observer, Refusal, Shortfall, Tally, check,
        export, ledger,
    };
    pub use crate::node::{CallPolicy, DidLog, Nodes};
    pub use crate::resolver::{Resolver, Settings};
    pub use crate::sandbox::Sandbox;
    pub use crate::store::{
        Embedded, EmbeddedPort, Patience, Store, StoreError, config_for_endpoint,
    };
}
