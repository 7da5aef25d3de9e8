//! Opens the store that the flags name.

use std::net::SocketAddr;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::net::{TcpListener, TcpSocket};

use super::UsageError;
use super::arguments::StorageOptions;
use crate::store::{
    Embedded, EmbeddedPort, FileFault, RetryPolicy, Store, config_from_default_chain,
};

const DEFAULT_FOLDER: &str = "did-resolver-data";
/// With the usual 128, a burst of connections makes others wait a second for theirs.
const BACKLOG: u32 = 4096;

pub(super) struct OpenedStore {
    pub store: Store,
    /// Whether the store is embedded or a local emulator, and not DynamoDB on AWS.
    pub is_emulated: bool,
    is_embedded: bool,
    pub port: Option<EmbeddedPort>,
}

impl OpenedStore {
    /// Tables in AWS are left to their indexer, since a reader may have no right to write. A store
    /// that cannot be written to still answers what it can.
    pub async fn migrate_if_embedded(&self) {
        if self.is_embedded
            && let Err(error) = self.store.migrate().await
        {
            tracing::warn!(%error, "cannot migrate the store");
        }
    }
}

impl StorageOptions {
    /// For commands that only read. A mistyped folder must not answer "does not exist".
    pub async fn open_existing(&self) -> Result<OpenedStore> {
        let folder = self.folder().display();
        ensure!(
            self.exists()?,
            "there is no store in {folder}; fill one with `import` or `sync`, or name one with --data"
        );
        self.open(None, RetryPolicy::WRITING).await
    }

    pub async fn open(
        &self,
        db_listen: Option<SocketAddr>,
        retry_policy: RetryPolicy,
    ) -> Result<OpenedStore> {
        match &self.table_prefix {
            Some(_) if self.data.is_some() || db_listen.is_some() => {
                bail!(UsageError("--table-prefix goes with neither --data nor --db-listen".into()))
            }
            Some(prefix) => {
                let (config, is_emulated) =
                    config_from_default_chain().await.map_err(anyhow::Error::msg)?;
                let store = Store::new(config, prefix.clone(), retry_policy);
                store.status().await?;
                Ok(OpenedStore { store, is_emulated, is_embedded: false, port: None })
            }
            None => embedded(Some(self.folder()), db_listen).await,
        }
    }

    pub fn is_named(&self) -> bool {
        self.data.is_some() || self.table_prefix.is_some()
    }

    /// Tables count as existing, since opening them tells what is wrong.
    pub fn exists(&self) -> Result<bool> {
        let unreadable = || format!("cannot look for a store in {}", self.folder().display());
        Ok(self.table_prefix.is_some()
            || Embedded::exists_in(self.folder()).with_context(unreadable)?)
    }

    fn folder(&self) -> &Path {
        self.data.as_deref().unwrap_or(Path::new(DEFAULT_FOLDER))
    }
}

/// In memory, if there is no folder.
pub(super) async fn embedded(
    folder: Option<&Path>,
    db_listen: Option<SocketAddr>,
) -> Result<OpenedStore> {
    let listener = db_listen.map(|address| bind(address, "--db-listen")).transpose()?;
    let embedded = Embedded::open(folder).map_err(|error| {
        let folder = folder.unwrap_or(Path::new("memory")).display();
        if error.get_ref().is_some_and(|cause| cause.is::<FileFault>()) {
            return anyhow!("{folder}: {error}");
        }
        anyhow!("cannot keep a store in {folder} ({error}); name a writable folder with --data")
    })?;
    let store = embedded.store().await?;
    let port = listener.map(|listener| embedded.listen(listener.into_std()?)).transpose()?;
    Ok(OpenedStore { store, is_emulated: true, is_embedded: true, port })
}

pub(super) fn bind(address: SocketAddr, flag: &str) -> Result<TcpListener> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    listen().map_err(|error| {
        anyhow!("cannot listen on {address} ({error}); choose another address with {flag}")
    })
}
