//! Follows the chain. The checkpoint moves only after a block's data is stored, and every write is
//! repeatable, so the work may be cut off at any point.

mod apply;
mod choice;
mod fetch;
mod fork;
mod session;
mod trail;

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{IngestError, Result, lease};
use crate::backoff::Backoff;
use crate::clock::Clock;
use crate::index::Upkeep;
use crate::node::{NodeError, Nodes};
use crate::store::{Store, StoreError, SyncState};
use session::Session;

#[derive(Clone)]
pub struct Indexer {
    pub store: Store,
    pub nodes: Nodes,
    pub clock: Clock,
    /// Whether to go on after reaching the head, and through any failure that may pass.
    pub follows: bool,
    /// How long to go on failing without progress, when not following.
    pub patience: Duration,
    /// How long to wait at the head before asking again.
    pub poll: Duration,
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
            patience: Duration::from_secs(60),
            poll: Duration::from_secs(1),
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
        if let Some(mut session) = session {
            if let Err(error) = session.save().await {
                tracing::warn!(%error, "cannot save the last checkpoint");
            }
            lease::release(&self.store, &session.lease).await;
        }
        if has_finished {
            Upkeep::new(self.store.clone()).run_or_warn().await;
        }
        outcome.map(|()| summary)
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
                    tracing::warn!(%error, "the sync will try again");
                    session.take_if(|_| matches!(error, IngestError::Store(StoreError::LeaseLost)));
                    backoff.wait().await;
                }
            }
        }
    }

    fn outlasts(&self, error: &IngestError, last_progress: Instant) -> bool {
        let may_pass = match error {
            IngestError::Busy
            | IngestError::Store(StoreError::LeaseLost)
            | IngestError::Node(NodeError::Denied(_)) => self.follows,
            IngestError::Store(error) => error.is_transient(),
            IngestError::Node(error) => {
                matches!(error, NodeError::Failed(_) | NodeError::InvalidParams(_))
            }
            IngestError::NodeBehind { .. }
            | IngestError::NodeTrails { .. }
            | IngestError::NodeSyncing(_)
            | IngestError::Forked(_) => true,
            _ => false,
        };
        may_pass && (self.follows || last_progress.elapsed() < self.patience)
    }

    /// Returns whether the head is reached.
    async fn catch_up<'a>(
        &'a self,
        session: &mut Option<Session<'a>>,
        summary: &mut Summary,
    ) -> Result<bool> {
        let ours = match session {
            Some(session) => Some(session.state.chain()),
            None => self.store.condition().await?.sync.map(|state| state.chain()),
        };
        let choice = self.choose(ours, session.is_some()).await?;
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
