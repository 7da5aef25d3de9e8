//! Follows the chain. The checkpoint moves only after a block's data is stored, and every write is
//! repeatable, so the work may be cut off at any point.

mod apply;
mod fetch;
mod fork;
mod selection;
mod session;
mod stuck;
mod trail;
mod witness;

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryFutureExt;
use futures_util::future::try_join;
use tokio::time::{Instant, sleep};

use super::blocks::BlockReader;
use super::{IngestError, Result, lease};
use crate::node::{Node, NodeError, Nodes};
use crate::store::{Store, StoreError, SyncState};
use crate::util::backoff::{Backoff, retry};
use crate::util::clock::Clock;
use crate::value_index::Maintenance;
use session::Session;

#[derive(Clone)]
pub struct Indexer {
    pub store: Store,
    pub nodes: Nodes,
    pub clock: Clock,
    /// Whether to keep running after reaching the head, and through any failure that may clear.
    pub follows: bool,
    /// Whether a follower stops at the head all the same, because a schedule will start it again.
    pub is_periodic: bool,
    /// How long to retry without progress, when not following.
    pub retry_time: Duration,
    /// How long the sync must fail without progress before it is reported as stuck.
    pub stuck_after: Duration,
    /// How long to wait at the head before asking again.
    pub poll: Duration,
    /// The blocks to store unchecked if they fail their checks.
    pub trusted_blocks: Arc<[u64]>,
    /// The memory that the process has, in bytes.
    pub memory: usize,
    pub on_progress: Arc<dyn Fn(&SyncState) + Send + Sync>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Summary {
    pub blocks: u64,
    pub transactions: u64,
    pub undecodable: u64,
    pub orphaned: u64,
}

impl Indexer {
    pub fn new(store: Store, nodes: Nodes, follows: bool) -> Self {
        Self {
            store,
            nodes,
            clock: Clock::default(),
            follows,
            is_periodic: false,
            retry_time: Duration::from_secs(60),
            stuck_after: Duration::from_secs(10),
            poll: Duration::from_secs(1),
            trusted_blocks: Arc::default(),
            memory: usize::MAX,
            on_progress: Arc::new(|_| {}),
        }
    }

    /// Runs to the head, or until `stop` completes.
    pub async fn run(&self, stop: impl Future<Output = ()>) -> Result<Summary> {
        let (mut session, mut summary, mut stop) = (None, Summary::default(), pin!(stop));
        // Side by side, so that the index stays current while a migration takes its time.
        let work = try_join(self.run_with_retries(&mut session, &mut summary), self.migrate());
        let (has_finished, mut outcome) = tokio::select! {
            outcome = Box::pin(work) => (outcome.is_ok(), outcome.map(drop)),
            () = &mut stop => (false, Ok(())),
        };
        if let Some(mut session) = session {
            if has_finished
                && !self.follows
                && let Some(first) = session.state.disagreements.first()
            {
                outcome = Err(IngestError::Disagreement { node: first.node, block: first.block });
            }
            if let Err(error) = session.save_if_changed().await {
                tracing::warn!(%error, "cannot save the last checkpoint");
            }
            lease::release(&self.store, &session.lease).await;
        }
        if has_finished {
            let maintenance = self.maintenance();
            tokio::select! {
                () = maintenance.run_or_warn() => {}
                () = stop => {}
            }
        }
        outcome.map(|()| summary)
    }

    async fn run_with_retries<'a>(
        &'a self,
        session: &mut Option<Session<'a>>,
        summary: &mut Summary,
    ) -> Result<()> {
        let (mut backoff, mut last_progress) = (Backoff::new(Duration::MAX), Instant::now());
        loop {
            let before = *summary;
            let outcome = self.catch_up(session, summary).await;
            if outcome.is_ok() || *summary != before {
                (backoff, last_progress) = (Backoff::new(Duration::MAX), Instant::now());
            }
            match outcome {
                Ok(true) if self.stops_at_head() => return Ok(()),
                Ok(true) => sleep(self.poll).await,
                Ok(false) => {}
                Err(error) if !self.should_retry(&error, last_progress) => return Err(error),
                Err(IngestError::Busy) => {}
                Err(error) => {
                    if matches!(error, IngestError::Store(StoreError::LeaseLost)) {
                        *session = None;
                    }
                    self.report_failure(&error, last_progress, session.as_mut()).await;
                    backoff.wait_at_least(self.nodes.pause_left()).await;
                }
            }
        }
    }

    async fn migrate(&self) -> Result<()> {
        let retry_time = if self.follows { Duration::MAX } else { self.retry_time };
        let warn = |error: &StoreError| tracing::warn!(%error, "cannot migrate the store");
        let may_pass = |error: &StoreError| self.follows || error.is_transient();
        Ok(retry(retry_time, may_pass, || self.store.migrate().inspect_err(warn)).await?)
    }

    fn maintenance(&self) -> Maintenance {
        Maintenance::new(self.store.clone()).within_memory(self.memory)
    }

    fn stops_at_head(&self) -> bool {
        !self.follows || self.is_periodic
    }

    fn should_retry(&self, error: &IngestError, last_progress: Instant) -> bool {
        use NodeError::*;
        let retry_time = match error {
            IngestError::Store(error) if error.is_transient() => self.retry_time,
            IngestError::Node(
                Failed(_) | CallFailed(_) | InvalidParams(_) | RateLimited { .. },
            )
            | IngestError::NoReceipt { .. }
            | IngestError::NodeBehind { .. }
            | IngestError::NodeTrails { .. }
            | IngestError::NodeSyncing(_)
            | IngestError::Forked(_) => self.retry_time,
            // Retry long enough to try the other nodes. The same node will likely answer the same.
            IngestError::BadBlock { .. } | IngestError::Disagreement { .. } => self.retry_time / 4,
            IngestError::Node(Denied { .. } | Refused { .. } | Moved { .. } | NoSuchMethod(_))
                if self.nodes.all().len() > 1 =>
            {
                self.retry_time / 4
            }
            // These errors need an operator's action, so only a follower keeps retrying.
            IngestError::Busy
            | IngestError::Store(StoreError::LeaseLost)
            | IngestError::Node(Denied { .. } | Refused { .. } | Moved { .. }) => Duration::ZERO,
            _ => return false,
        };
        self.follows || last_progress.elapsed() < retry_time
    }

    fn reader(&self, node: &Node, verifies: bool) -> BlockReader {
        let others = self.nodes.all().iter().filter(|other| other.number() != node.number());
        let (trusted, witnesses) = (self.trusted_blocks.clone(), others.cloned().collect());
        BlockReader { node: node.clone(), verifies, trusted, witnesses }
    }

    /// Returns whether the head is reached.
    async fn catch_up<'a>(
        &'a self,
        session: &mut Option<Session<'a>>,
        summary: &mut Summary,
    ) -> Result<bool> {
        let state = match session {
            Some(session) => Some(session.state.clone()),
            None => self.store.status().await?.sync,
        };
        let selection = self.select_node(state.as_ref(), session.is_some()).await?;
        let session = match session {
            Some(session) => session,
            None => session.insert(Session::open(self, &selection.source).await?),
        };
        let held = session.lease.clone();
        let outcome = tokio::select! {
            outcome = session.catch_up(&selection, summary) => outcome,
            lost = lease::keep_renewed(&self.store, &self.clock, &held) => Err(lost),
        };
        if let Err(error) = &outcome
            && !matches!(error, IngestError::Store(_) | IngestError::NodeTrails { .. })
        {
            selection.source.node.note_failure();
        }
        outcome
    }
}
