//! Follows the chain. The checkpoint moves only after a block's data is stored, and every write is
//! repeatable, so the work may be cut off at any point.

mod apply;
mod choice;
mod fetch;
mod fork;
mod session;
mod stuck;
mod trail;
mod witness;

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::blocks::BlockReader;
use super::{IngestError, Result, lease};
use crate::index::Maintenance;
use crate::node::{Node, NodeError, Nodes};
use crate::store::{Disagreement, Store, StoreError, SyncState};
use crate::util::backoff::Backoff;
use crate::util::clock::Clock;
use session::Session;

#[derive(Clone)]
pub struct Indexer {
    pub store: Store,
    pub nodes: Nodes,
    pub clock: Clock,
    /// Whether to go on after reaching the head, and through any failure that may pass.
    pub follows: bool,
    /// How long to go on failing without progress, when not following.
    pub retry_time: Duration,
    /// How long it must fail without progress to call itself stuck.
    pub stuck_after: Duration,
    /// How long to wait at the head before asking again.
    pub poll: Duration,
    /// The blocks to take on a node's word if they cannot be checked.
    pub trusted_blocks: Arc<[u64]>,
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
            retry_time: Duration::from_secs(60),
            stuck_after: Duration::from_secs(10),
            poll: Duration::from_secs(1),
            trusted_blocks: Arc::default(),
            on_progress: Arc::new(|_| {}),
        }
    }

    /// Runs to the head, or until `stop` completes.
    pub async fn run(&self, stop: impl Future<Output = ()>) -> Result<Summary> {
        let (mut session, mut summary) = (None, Summary::default());
        let (has_finished, outcome) = tokio::select! {
            outcome = Box::pin(self.persist(&mut session, &mut summary)) => (outcome.is_ok(), outcome),
            () = stop => (false, Ok(())),
        };
        let mut disagreement = None;
        if let Some(mut session) = session {
            disagreement = session.state.disagreements.first().copied().filter(|_| has_finished);
            if let Err(error) = session.save().await {
                tracing::warn!(%error, "cannot save the last checkpoint");
            }
            lease::release(&self.store, &session.lease).await;
        }
        if has_finished {
            Maintenance::new(self.store.clone()).run_or_warn().await;
        }
        match disagreement {
            Some(Disagreement { node, block, .. }) => {
                Err(IngestError::Disagreement { node, block })
            }
            None => outcome.map(|()| summary),
        }
    }

    async fn persist<'a>(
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
                Ok(true) if !self.follows => return Ok(()),
                Ok(true) => sleep(self.poll).await,
                Ok(false) => {}
                Err(error) if !self.outlasts(&error, last_progress) => return Err(error),
                Err(IngestError::Busy) => {}
                Err(error) => {
                    session.take_if(|_| matches!(error, IngestError::Store(StoreError::LeaseLost)));
                    self.report(&error, last_progress, session.as_mut()).await;
                    backoff.wait_at_least(self.nodes.pause_left()).await;
                }
            }
        }
    }

    fn outlasts(&self, error: &IngestError, last_progress: Instant) -> bool {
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
            // Long enough to try the other nodes. The same node is unlikely to change its answer.
            IngestError::BadBlock { .. } | IngestError::Disagreement { .. } => self.retry_time / 4,
            IngestError::Node(Denied { .. } | Refused { .. } | Moved { .. } | NoSuchMethod(_))
                if self.nodes.all().len() > 1 =>
            {
                self.retry_time / 4
            }
            // These take an operator, whom only a follower waits for.
            IngestError::Busy
            | IngestError::Store(StoreError::LeaseLost)
            | IngestError::Node(Denied { .. } | Refused { .. } | Moved { .. }) => Duration::ZERO,
            _ => return false,
        };
        self.follows || last_progress.elapsed() < retry_time
    }

    fn reader(&self, node: &Node, checks: bool) -> BlockReader {
        let others = self.nodes.all().iter().filter(|other| other.number() != node.number());
        let (trusted, witnesses) = (self.trusted_blocks.clone(), others.cloned().collect());
        BlockReader { node: node.clone(), checks, trusted, witnesses }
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
        let choice = self.choose(state.as_ref(), session.is_some()).await?;
        let session = match session {
            Some(session) => session,
            None => session.insert(Session::open(self, &choice.source).await?),
        };
        let held = session.lease.clone();
        let outcome = tokio::select! {
            outcome = session.catch_up(&choice, summary) => outcome,
            lost = lease::keep(&self.store, &self.clock, &held) => Err(lost),
        };
        let is_blameless =
            |error: &_| matches!(error, IngestError::Store(_) | IngestError::NodeTrails { .. });
        if outcome.as_ref().is_err_and(|error| !is_blameless(error)) {
            choice.source.node.note_failure();
        }
        outcome
    }
}
