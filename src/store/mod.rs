//! Tables, keys, reads and writes: the only module that knows DynamoDB.
//! `docs/internals/storage.md` describes the format.

mod billing;
mod dynamo;
#[cfg(feature = "cli")]
mod embedded;
mod error;
mod layout;
mod logins;
mod migrate;
mod read;
mod sandbox;
mod state;
mod values;
mod write;

use std::sync::Arc;
use std::time::Duration;

use aws_sdk_dynamodb::Client;

pub use billing::{Billing, DailyBudget, Meter, ORDINARY_READ_UNITS, READ_UNIT_BYTES};
#[cfg(feature = "cli")]
pub use dynamo::connect::config_from_default_chain;
pub use dynamo::connect::{RetryPolicy, config_for_endpoint, config_from_lambda_environment};
pub use dynamo::table::{Table, TablePrefix};
#[cfg(feature = "cli")]
pub use embedded::{Embedded, EmbeddedPort, FileFault};
pub use error::StoreError;
pub use layout::blocks::KnownBlock;
pub use layout::record::{Canonicity, Entry, EntryKind, Record};
pub use layout::term::{LONGEST_LISTED_ID, Term};
pub use logins::{KeptReply, LoginItems, LoginStatus, StoredLogin};
pub use migrate::{Lacks, Migration};
pub use read::activity;
pub use read::chain_order::Place;
pub use read::documents::{Batch, Found};
pub use read::history::{Entries, RecentEntries};
pub use state::journal::JournalMark;
pub use state::marker::Origin;
pub use state::status::StoreStatus;
pub use state::sync_state::{
    BlockChecks, Checkpoint, Disagreement, Lease, NodeStanding, SETTLED_DEPTH, Stuck, SyncState,
};
pub use values::{Change, ChangeNote, FileId, PAGE_BYTES};
pub use write::audit::Audit;
pub use write::edit::Edit;
pub use write::snapshot::Scope;
pub use write::writer::{Reviser, Writer};

/// What one value may have, so that it fits a DynamoDB item beside a key and a few attributes.
pub const MAX_VALUE_BYTES: usize = 390 * 1024;

type Result<T, E = StoreError> = std::result::Result<T, E>;

/// How long a write is tried again while it fails for a reason that passes.
const RETRY_TIME: Duration = Duration::from_secs(30);

/// A handle on the tables. Cloning it is cheap.
#[derive(Debug, Clone)]
pub struct Store {
    client: Client,
    prefix: Arc<TablePrefix>,
    /// DynamoDB can show some of a write's items before the others. This is an upper bound, with a
    /// wide margin, on how long the rest take to appear.
    pub settling_time: Duration,
}

impl Store {
    /// Makes no request to DynamoDB. Call [`Store::status`], which checks the format, before using it.
    pub fn new(
        config: aws_sdk_dynamodb::config::Builder,
        prefix: TablePrefix,
        retry_policy: RetryPolicy,
    ) -> Self {
        Self {
            client: Client::from_conf(retry_policy.apply(config).build()),
            prefix: Arc::new(prefix),
            settling_time: Duration::from_secs(1),
        }
    }
}
