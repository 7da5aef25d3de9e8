//! `sync`, and the indexer behind `serve --node`.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use indicatif::{HumanDuration, ProgressBar};

use super::arguments::Place;
use super::{Misuse, progress, stop_requested};
use crate::ingest::sync::{Indexer, Summary};
use crate::locked::Locked;
use crate::node::{Manner, NodeUrls, Nodes};
use crate::store::{Patience, Store, SyncState};

const NOTABLE_LAG: u64 = 10;
const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub(super) async fn run(place: &Place, urls: &[String], follows: bool) -> Result<()> {
    let nodes = Nodes::new(parse_urls(urls)?, Manner::INDEXING);
    let nodes = nodes.ok_or_else(|| Misuse("--node: give a URL".into()))?;
    let opened = place.open(None, Patience::WRITING).await?;
    let (stop, mut was_stopped) = (stop_requested()?, false);
    let stop = async {
        stop.await;
        was_stopped = true;
    };
    let Summary { blocks, transactions, undecodable, orphaned } =
        indexer(opened.store.clone(), nodes, follows).run(stop).await?;
    writeln!(
        io::stdout(),
        "{blocks} blocks read: {transactions} transactions stored, {undecodable} undecodable, {orphaned} orphaned"
    )?;
    if was_stopped && !follows {
        bail!("stopped before the head; run it again to go on");
    }
    Ok(())
}

/// Parsed here and not by clap, whose error would repeat the URL.
pub(super) fn parse_urls(urls: &[String]) -> Result<NodeUrls> {
    let lists = urls.iter().map(|list| list.parse().map(|NodeUrls(urls)| urls));
    let lists: Result<Vec<_>, _> = lists.collect();
    Ok(NodeUrls(lists.map_err(|problem| Misuse(format!("--node: {problem}")))?.concat()))
}

pub(super) fn indexer(store: Store, nodes: Nodes, follows: bool) -> Indexer {
    let meter = Locked::new(Meter::default());
    let mut indexer = Indexer::new(store, nodes, follows);
    indexer.on_progress = Arc::new(move |state| meter.lock().show(state));
    indexer
}

/// A bar on a terminal, and otherwise a line now and then.
#[derive(Default)]
struct Meter {
    bar: Option<ProgressBar>,
    logged_at: Option<Instant>,
}

impl Meter {
    fn show(&mut self, state: &SyncState) {
        let block = state.head - state.lag();
        // An indexer that keeps up hears of each block a moment before it has read it.
        if state.caught_up && state.lag() > 0 && state.lag() < NOTABLE_LAG && self.bar.is_none() {
            return;
        }
        if state.lag() == 0 {
            if self.bar.take().is_some() || self.logged_at.is_none() {
                tracing::info!(block, "reached the node's head");
                self.logged_at = Some(Instant::now());
            }
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let bar = progress::bar("blocks").with_position(block);
            bar.reset_eta();
            bar
        });
        bar.set_length(state.head);
        bar.set_position(block);
        let logged_at = self.logged_at.get_or_insert_with(Instant::now);
        if logged_at.elapsed() >= LOG_INTERVAL && !io::stderr().is_terminal() {
            let (rate, left) = (bar.per_sec().round(), HumanDuration(bar.eta()));
            tracing::info!("block {block} of {}, {rate} blocks/s, {left} left", state.head);
            *logged_at = Instant::now();
        }
    }
}
