//! Dynoxide, a DynamoDB on a SQLite file, called inside this process.

mod dispatch;
mod file_fault;
mod port;

use std::io;
use std::path::Path;
use std::sync::Arc;

use aws_sdk_dynamodb::config::Builder;
use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorFuture, SharedHttpConnector, http_client_fn,
};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::client::result::ConnectorError;
use aws_smithy_runtime_api::http::StatusCode;
use bytes::Bytes;
use dynoxide::{Database, DynoxideError};
use rusqlite::ErrorCode::{DatabaseBusy, DatabaseLocked};
use tokio::sync::Semaphore;

pub use file_fault::FileFault;
pub use port::EmbeddedPort;

use super::{Result, RetryPolicy, Store, Table, TablePrefix, config_for_endpoint};

const FILE_NAME: &str = "store.sqlite";
/// The database does one thing at a time, and each thread keeps memory that it has once needed.
const THREADS: usize = 3;

/// The file closes once every clone, and every store that uses one, has been dropped.
#[derive(Clone, derive_more::Debug)]
#[debug("Embedded")]
pub struct Embedded(Database, Arc<Semaphore>);

impl Embedded {
    /// Keeps the data in `folder`, or in memory if there is none. An error may hold a [`FileFault`].
    pub fn open(folder: Option<&Path>) -> io::Result<Self> {
        let Some(folder) = folder else {
            return Database::memory().map(Self::on).map_err(io::Error::other);
        };
        std::fs::create_dir_all(folder)?;
        let path = folder.join(FILE_NAME);
        let path = path.to_str().ok_or_else(|| io::Error::other("the path is not UTF-8"))?;
        if !Self::exists_in(folder)? {
            // An error is ignored here, because `open_file` reports any problem with the file.
            choose_page_size(path).ok();
        }
        open_file(path).map(Self::on).map_err(|error| match FileFault::of(&error) {
            Some(fault) => io::Error::other(fault),
            None => io::Error::other(error),
        })
    }

    fn on(database: Database) -> Self {
        Self(database, Semaphore::new(THREADS).into())
    }

    pub fn exists_in(folder: &Path) -> io::Result<bool> {
        folder.join(FILE_NAME).try_exists()
    }

    /// The configuration of an SDK client whose requests never leave the process.
    pub fn config(&self) -> Builder {
        let connector = SharedHttpConnector::new(self.clone());
        config_for_endpoint("http://embedded.invalid")
            .http_client(http_client_fn(move |_, _| connector.clone()))
    }

    /// Connects, and creates the tables on first use.
    pub async fn store(&self) -> Result<Store> {
        let mut store = Store::new(self.config(), TablePrefix::default(), RetryPolicy::WRITING);
        // SQLite shows all of a write at once.
        store.settling_time = std::time::Duration::ZERO;
        store.create_tables(&[Table::Transactions, Table::Documents, Table::Lookups]).await?;
        store.status().await?;
        Ok(store)
    }

    /// The status and body for one request of DynamoDB's protocol.
    async fn answer(&self, target: String, body: Bytes) -> (u16, String) {
        let (database, thread) = (self.0.clone(), self.1.clone().acquire_owned().await);
        // SQLite blocks the thread that calls it.
        let answer = tokio::task::spawn_blocking(move || {
            let _thread = thread;
            dispatch::answer(&database, &target, &body)
        });
        answer.await.unwrap_or_else(|_| (500, String::new()))
    }
}

impl HttpConnector for Embedded {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let target = request.headers().get(dispatch::TARGET_HEADER).unwrap_or_default().to_owned();
        let (embedded, body) =
            (self.clone(), Bytes::copy_from_slice(request.body().bytes().unwrap_or_default()));
        HttpConnectorFuture::new(async move {
            let (status, body) = embedded.answer(target, body).await;
            let status = StatusCode::try_from(status)
                .map_err(|error| ConnectorError::other(error.into(), None))?;
            Ok(HttpResponse::new(status, body.into()))
        })
    }
}

/// With SQLite's default 4 KB pages, each stored transaction leaves nearly half a page empty.
fn choose_page_size(path: &str) -> rusqlite::Result<()> {
    rusqlite::Connection::open(path)?
        .execute_batch("PRAGMA page_size = 8192; PRAGMA journal_mode = WAL")
}

/// Two processes that create the file at once can find it locked for a moment.
fn open_file(path: &str) -> dynoxide::Result<Database> {
    const ATTEMPTS: u32 = 20;
    let mut attempt = 1;
    loop {
        // `disable_bulk_loading` sets `synchronous=NORMAL`: a power cut may lose the last writes,
        // but never the file.
        match Database::new(path).and_then(|opened| opened.disable_bulk_loading().map(|()| opened))
        {
            Err(DynoxideError::SqliteError(error))
                if attempt < ATTEMPTS
                    && matches!(error.sqlite_error_code(), Some(DatabaseBusy | DatabaseLocked)) =>
            {
                attempt += 1
            }
            outcome => return outcome,
        }
        std::thread::sleep(std::time::Duration::from_millis(fastrand::u64(10..100)));
    }
}
