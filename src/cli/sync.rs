//! `sync`, and the indexer behind `serve --node`.

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::{Result, bail};
use parking_lot::Mutex;

use super::arguments::StorageOptions;
use super::sync_progress::SyncProgress;
use super::{UsageError, stop_requested};
use crate::ingest::sync::{Indexer, Summary};
use crate::node::{CallPolicy, NodeUrls, Nodes};
use crate::options::{BlockOptions, FollowOptions};
use crate::store::{RetryPolicy, Store};

pub(super) async fn run(
    storage: &StorageOptions,
    follows: bool,
    options: &FollowOptions,
) -> Result<()> {
    let nodes = require_nodes(&options.node, CallPolicy::INDEXING)?;
    let opened = storage.open(None, RetryPolicy::WRITING).await?;
    let (stop, mut was_stopped) = (stop_requested()?, false);
    let stop = async {
        stop.await;
        was_stopped = true;
    };
    let Summary { blocks, transactions, undecodable, orphaned } =
        indexer(opened.store.clone(), nodes, follows, &options.blocks).run(stop).await?;
    writeln!(
        io::stdout(),
        "{blocks} blocks read: {transactions} transactions stored, {undecodable} undecodable, {orphaned} orphaned"
    )?;
    if was_stopped && !follows {
        bail!("stopped before the head; run it again to go on");
    }
    Ok(())
}

pub(super) fn require_nodes(urls: &[NodeUrls], policy: CallPolicy) -> Result<Nodes> {
    Ok(Nodes::new(urls.into(), policy).ok_or_else(|| UsageError("--node: give a URL".into()))?)
}

pub(super) fn indexer(
    store: Store,
    nodes: Nodes,
    follows: bool,
    options: &BlockOptions,
) -> Indexer {
    let progress = Mutex::new(SyncProgress::default());
    let mut indexer = Indexer::new(store, nodes, follows);
    indexer.rules = options.rules();
    indexer.on_progress = Arc::new(move |state| progress.lock().show(state));
    indexer
}
