//! Brings the value index up to date after the indexer's writes.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use crate::value_index::Maintenance;

/// Lets the writes of several blocks be dealt with together.
const DELAY: Duration = Duration::from_secs(3);
/// With no write, the upkeep runs this often, to make up for a failure or for another writer.
const IDLE_INTERVAL: Duration = Duration::from_secs(60);

/// Runs until it is dropped.
pub(super) async fn run_after_writes(maintenance: Maintenance, has_written: Arc<Notify>) {
    loop {
        sleep(DELAY).await;
        maintenance.run_or_warn().await;
        _ = timeout(IDLE_INTERVAL, has_written.notified()).await;
    }
}
