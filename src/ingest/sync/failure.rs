//! What a sync does about a failure: whether it tries again, and how it says that it is stuck.

use std::time::Duration;

use super::round::Phase;
use super::{Indexer, Run};
use crate::ingest::{IngestError, Result};
use crate::node::NodeError;
use crate::store::{StoreError, Stuck};

impl Run<'_> {
    /// Gives the error back if it ends the run.
    pub(super) async fn recover(&mut self, error: IngestError) -> Result<()> {
        let Indexer { follows, nodes, stuck_after, .. } = self.indexer;
        self.session.take_if(|_| matches!(error, IngestError::Store(StoreError::LeaseLost)));
        if let Some(session) = &mut self.session {
            session.phase = Phase::Select;
        }
        let (waited, retry_time) =
            (self.last_progress.elapsed(), self.indexer.retry_time_for(&error));
        let tries_again = retry_time.is_some_and(|time| *follows || waited < time);
        let is_stuck = !tries_again || waited + nodes.pause_left() >= *stuck_after;
        let block = self.session.as_ref().map(|session| session.next_block());
        match error {
            IngestError::Busy => {}
            _ if !tries_again => {}
            _ if !is_stuck => tracing::warn!(%error, "the sync will try again"),
            _ => {
                tracing::error!(block, seconds = waited.as_secs(), %error, "the sync is stuck, and will try again")
            }
        }
        if let Some(cause) = public_cause(&error).filter(|_| *follows || tries_again)
            && let Err(error) = self.note_stuck(cause, is_stuck).await
        {
            tracing::warn!(%error, "cannot record why the sync is stuck");
        }
        if tries_again { Ok(()) } else { Err(error) }
    }

    /// A store that has never had an answer from a node is stuck at the first failure.
    async fn note_stuck(&mut self, cause: String, is_stuck: bool) -> Result<()> {
        let (store, now) = (&self.indexer.store, self.indexer.clock.now());
        let began = now.seconds().saturating_sub_unsigned(self.last_progress.elapsed().as_secs());
        // An earlier run may have been stuck too.
        let after = |known: &Option<Stuck>| Stuck {
            since: known.as_ref().map_or(began, |it| it.since),
            cause,
        };
        match &mut self.session {
            Some(session) if is_stuck => session.state.stuck = Some(after(&session.state.stuck)),
            Some(_) => {}
            None => {
                let status = store.status().await?;
                let stuck = after(&status.stuck);
                if (is_stuck || status.own_sync().is_none())
                    && status.stuck.as_ref() != Some(&stuck)
                {
                    store.note_stuck(&stuck, now).await?;
                }
            }
        }
        Ok(())
    }
}

impl Indexer {
    /// How long a sync that does not follow tries again. `None` if even a follower gives up.
    fn retry_time_for(&self, error: &IngestError) -> Option<Duration> {
        use NodeError::*;
        // Long enough to try the other nodes. The same node will likely answer the same.
        let for_other_nodes = self.retry_time / 4;
        let has_other_nodes = self.nodes.all().len() > 1;
        Some(match error {
            IngestError::Store(error) if error.is_transient() => self.retry_time,
            IngestError::Node(
                Failed(_) | CallFailed(_) | InvalidParams(_) | RateLimited { .. },
            )
            | IngestError::NoReceipt { .. }
            | IngestError::NodeBehind { .. }
            | IngestError::NodeTrails { .. }
            | IngestError::NodeSyncing(_)
            | IngestError::Forked(_) => self.retry_time,
            IngestError::BadBlock { .. }
            | IngestError::Disagreement { .. }
            | IngestError::Node(TooLarge(_)) => for_other_nodes,
            IngestError::BadBlocks { .. }
            | IngestError::UnchangedState { .. }
            | IngestError::Node(Denied { .. } | Refused { .. } | Moved { .. } | NoSuchMethod(_))
                if has_other_nodes =>
            {
                for_other_nodes
            }
            // These errors need an operator's action, so only a follower keeps retrying.
            IngestError::Busy
            | IngestError::BadBlocks { .. }
            | IngestError::UnchangedState { .. }
            | IngestError::Spool(_)
            | IngestError::Store(StoreError::LeaseLost)
            | IngestError::Node(Denied { .. } | Refused { .. } | Moved { .. }) => Duration::ZERO,
            _ => return None,
        })
    }
}

/// `/health` is public, so it gets neither a node's words nor an error of the store.
fn public_cause(error: &IngestError) -> Option<String> {
    let unquoted = match error {
        IngestError::Store(_) | IngestError::Busy => return None,
        IngestError::Spool(_) => return Some("cannot use a temporary file".into()),
        IngestError::Node(error) => &IngestError::Node(error.unquoted()),
        IngestError::NoReceipt { number, cause } => {
            &IngestError::NoReceipt { number: *number, cause: cause.unquoted() }
        }
        other => other,
    };
    Some(unquoted.to_string())
}
