//! Reports why a sync makes no progress: in the log, and through the store in `/health`.

use tokio::time::Instant;

use super::Indexer;
use super::session::Session;
use crate::ingest::{IngestError, Result, lease};
use crate::store::{Stuck, SyncState};

impl Indexer {
    pub(super) async fn report_failure(
        &self,
        error: &IngestError,
        last_progress: Instant,
        session: Option<&mut Session<'_>>,
    ) {
        if last_progress.elapsed() + self.nodes.pause_left() < self.stuck_after {
            return tracing::warn!(%error, "the sync will try again");
        }
        let block = session.as_ref().map(|session| session.next_block());
        let seconds = last_progress.elapsed().as_secs();
        tracing::error!(block, seconds, %error, "the sync is stuck, and will try again");
        let Some(cause) = public_cause(error) else { return };
        let since = self.clock.now().seconds().saturating_sub_unsigned(seconds);
        let stuck = Stuck { since, cause };
        let recorded = match session {
            Some(session) => {
                set_stuck(&mut session.state, stuck);
                session.save().await
            }
            None => self.record_without_a_session(stuck).await,
        };
        if let Err(error) = recorded {
            tracing::warn!(%error, "cannot record why the sync is stuck");
        }
    }

    /// There is no session, and so no lease, until a node has answered.
    async fn record_without_a_session(&self, stuck: Stuck) -> Result<()> {
        let (store, now) = (&self.store, self.clock.now());
        let status = store.status().await?;
        let has_new_cause =
            |state: &SyncState| state.stuck.as_ref().is_none_or(|it| it.cause != stuck.cause);
        // Saving a state that is at the head would mark an unfinished restore as finished.
        if status.unfinished_import.is_some() || !status.own_sync().is_some_and(has_new_cause) {
            return Ok(());
        }
        let Some(lease) = store.acquire_lease(now).await? else { return Ok(()) };
        let saved = async {
            let Some(mut state) = store.status().await?.sync else { return Ok(()) };
            set_stuck(&mut state, stuck);
            store.save_sync_state(&lease, &state, now).await
        };
        let saved = saved.await;
        lease::release(store, &lease).await;
        Ok(saved?)
    }
}

/// `/health` is public, so it gets neither a node's words nor an error of the store.
fn public_cause(error: &IngestError) -> Option<String> {
    let unquoted = match error {
        IngestError::Store(_) => return None,
        IngestError::Node(error) => &IngestError::Node(error.unquoted()),
        IngestError::NoReceipt { number, cause } => {
            &IngestError::NoReceipt { number: *number, cause: cause.unquoted() }
        }
        other => other,
    };
    Some(unquoted.to_string())
}

/// Keeps the start time that is already recorded, since an earlier run may have been stuck too.
fn set_stuck(state: &mut SyncState, stuck: Stuck) {
    let since = state.stuck.as_ref().map_or(stuck.since, |earlier| earlier.since);
    state.stuck = Some(Stuck { since, ..stuck });
}
