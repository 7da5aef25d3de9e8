//! Says why a sync makes no progress: in the log, and through the store in `/health`.

use tokio::time::Instant;

use super::Indexer;
use super::session::Session;
use crate::ingest::{IngestError, Result, lease};
use crate::store::{Stuck, SyncState};

impl Indexer {
    pub(super) async fn report(
        &self,
        error: &IngestError,
        last_progress: Instant,
        session: Option<&mut Session<'_>>,
    ) {
        if last_progress.elapsed() + self.nodes.pause_left() < self.stuck_after {
            return tracing::warn!(%error, "the sync will try again");
        }
        let (block, seconds) =
            (session.as_ref().map(|it| it.next_block()), last_progress.elapsed().as_secs());
        tracing::error!(block, seconds, %error, "the sync is stuck, and will try again");
        // `/health` is public, and the store's errors tell of the inside.
        if matches!(error, IngestError::Store(_)) {
            return;
        }
        let since = self.clock.now().seconds().saturating_sub_unsigned(seconds);
        let stuck = Stuck { since, cause: error.to_string() };
        let recorded = match session {
            Some(session) => {
                note(&mut session.state, stuck);
                session.save().await
            }
            None => self.record_without_a_session(stuck).await,
        };
        if let Err(error) = recorded {
            tracing::warn!(%error, "cannot record why the sync is stuck");
        }
    }

    /// A session begins only once a node has answered.
    async fn record_without_a_session(&self, stuck: Stuck) -> Result<()> {
        let (store, now) = (&self.store, self.clock.now());
        let condition = store.status().await?;
        let is_news =
            |state: &SyncState| state.stuck.as_ref().is_none_or(|it| it.cause != stuck.cause);
        // Saving a state that was at the head would call an unfinished restore finished.
        if condition.unfinished_import.is_some() || !condition.own_sync().is_some_and(is_news) {
            return Ok(());
        }
        let Some(lease) = store.acquire_lease(now).await? else { return Ok(()) };
        let saved = async {
            let Some(mut state) = store.sync_state().await? else { return Ok(()) };
            note(&mut state, stuck);
            store.save_sync_state(&lease, &state, now).await
        };
        let saved = saved.await;
        lease::release(store, &lease).await;
        Ok(saved?)
    }
}

/// An earlier run may have been stuck for longer.
fn note(state: &mut SyncState, stuck: Stuck) {
    let since = state.stuck.as_ref().map_or(stuck.since, |earlier| earlier.since);
    state.stuck = Some(Stuck { since, ..stuck });
}
