//! Prepares `serve` for logins.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};

use super::arguments::{Serve, StorageOptions};
use crate::login::Logins;
use crate::store::{Store, Table};
use crate::util::clock::Clock;

const DELETE_EVERY: Duration = Duration::from_secs(10);

/// `None` if logins are off. `address` is the one that the server listens on.
pub(super) async fn open(
    storage: &StorageOptions,
    options: &Serve,
    store: &Store,
    clock: &Clock,
    address: SocketAddr,
) -> Result<Option<Logins>> {
    // Whoever uses the embedded DynamoDB's port may want the table too.
    if storage.table_prefix.is_none() && (options.has_logins() || options.db_listen.is_some()) {
        store.create_tables(&[Table::Logins]).await?;
        tokio::spawn(keep_deleting_expired(store.clone(), clock.clone()));
    }
    if !options.has_logins() {
        return Ok(None);
    }
    let advice = "cannot read the logins table, which a stack has only with Logins=true";
    store.check_logins_table().await.context(advice)?;
    let mut logins = options.api.logins(store, clock);
    if logins.public_url.is_none() {
        let url = format!("http://{address}").parse();
        logins.public_url = Some(url.map_err(|error| anyhow!("--public-url: {error}"))?);
    }
    Ok(Some(logins))
}

async fn keep_deleting_expired(store: Store, clock: Clock) {
    loop {
        if let Err(error) = store.delete_expired_logins(clock.now()).await {
            tracing::warn!(%error, "cannot delete expired logins");
        }
        tokio::time::sleep(DELETE_EVERY).await;
    }
}
