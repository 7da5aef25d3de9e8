//! Follows the chain. The checkpoint moves only after a block's data is stored, and every write is
//! repeatable, so the work may be cut off at any point.

mod apply;
mod failure;
mod fork;
mod round;
mod selection;
mod session;
mod trail;
mod witness;

use std::ops::ControlFlow::{self, Break, Continue};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryFutureExt;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use super::{IngestError, ReadRules, Result, lease};
use crate::node::Nodes;
use crate::store::{Disagreement, Store, StoreError, SyncState};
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
    pub rules: ReadRules,
    /// The memory that the process has, in bytes.
    pub memory: usize,
    pub on_progress: Arc<dyn Fn(&SyncState) + Send + Sync>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Summary {
    /// Those that were skipped count too.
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
            rules: ReadRules::default(),
            memory: usize::MAX,
            on_progress: Arc::new(|_| {}),
        }
    }

    /// Runs to the head, or until `stop` completes.
    pub async fn run(&self, stop: impl Future<Output = ()>) -> Result<Summary> {
        // Side by side, so that the index stays current while a migration takes its time.
        let (mut migration, mut stop) = (JoinSet::new(), pin!(stop));
        migration.spawn(self.clone().migrate());
        let (mut run, mut unsaved) = (Run::new(self), None);
        let ending = loop {
            let next = tokio::select! {
                next = Box::pin(run.advance(unsaved.take())) => next,
                () = &mut stop => Break(Ok(Ending::Stopped)),
            };
            // The one place where the state is saved. No step begins while a save is owed.
            if let Some(session) = &mut run.session {
                unsaved = session.save_if_due(next.is_break()).await.err();
            }
            match (next, &unsaved) {
                (Continue(()), _) | (Break(Ok(Ending::AtHead)), Some(_)) => {}
                (Break(ending), _) => break ending,
            }
        };
        if let Some(error) = unsaved {
            tracing::warn!(%error, "cannot save the last checkpoint");
        }
        let mut disagreement = None;
        if let Some(session) = run.session {
            disagreement = session.state.disagreements.first().copied().filter(|_| !self.follows);
            lease::release(&self.store, &session.lease).await;
        }
        if ending? == Ending::Stopped {
            return Ok(run.summary);
        }
        let finish = async {
            migration.join_next().await.transpose()?.transpose()?;
            self.maintenance().run_or_warn().await;
            Result::<()>::Ok(())
        };
        tokio::select! {
            outcome = finish => outcome?,
            () = stop => {}
        }
        let refuse =
            |Disagreement { node, block, .. }| Err(IngestError::Disagreement { node, block });
        disagreement.map_or(Ok(run.summary), refuse)
    }

    async fn migrate(self) -> Result<()> {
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
}

#[derive(PartialEq, Eq)]
enum Ending {
    AtHead,
    Stopped,
}

enum Pause {
    Poll,
    Backoff,
}

/// One call of [`Indexer::run`].
struct Run<'a> {
    indexer: &'a Indexer,
    /// There is none, and so no lease, until a node has answered.
    session: Option<Session<'a>>,
    summary: Summary,
    last_progress: Instant,
    backoff: Backoff,
    /// Taken before the next step, so that the state is saved first.
    pause: Option<Pause>,
}

impl<'a> Run<'a> {
    fn new(indexer: &'a Indexer) -> Self {
        let (summary, backoff) = (Summary::default(), Backoff::new(Duration::MAX));
        Self {
            indexer,
            session: None,
            summary,
            last_progress: Instant::now(),
            backoff,
            pause: None,
        }
    }

    /// Takes one step, or deals with a save that failed.
    async fn advance(&mut self, unsaved: Option<IngestError>) -> ControlFlow<Result<Ending>> {
        match self.pause.take() {
            Some(Pause::Poll) => sleep(self.indexer.poll).await,
            Some(Pause::Backoff) => {
                _ = self.backoff.wait_at_least(self.indexer.nodes.pause_left()).await
            }
            None => {}
        }
        let before = self.summary;
        let outcome = match unsaved {
            Some(error) => Err(error),
            None => self.step().await,
        };
        if matches!(outcome, Ok(true)) || self.summary != before {
            (self.backoff, self.last_progress) = (Backoff::new(Duration::MAX), Instant::now());
        }
        match outcome {
            Ok(true) if self.indexer.stops_at_head() => return Break(Ok(Ending::AtHead)),
            Ok(is_at_head) => self.pause = is_at_head.then_some(Pause::Poll),
            Err(error) => match self.recover(error).await {
                Ok(()) => self.pause = Some(Pause::Backoff),
                Err(error) => return Break(Err(error)),
            },
        }
        Continue(())
    }

    /// Returns whether the head is reached.
    async fn step(&mut self) -> Result<bool> {
        let Indexer { store, clock, .. } = self.indexer;
        let Some(session) = &mut self.session else {
            self.session = Some(Session::open(self.indexer).await?);
            return Ok(false);
        };
        let held = session.lease.clone();
        tokio::select! {
            outcome = session.step(&mut self.summary) => outcome,
            lost = lease::keep_renewed(store, clock, &held) => Err(lost),
        }
    }
}
