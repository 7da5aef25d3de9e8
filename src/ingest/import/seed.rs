//! Restores an export's checkpoint, so that a sync resumes from it.

use crate::ingest::ledger::Seed;
use crate::ingest::{Result, lease, same_chain};
use crate::store::{Store, SyncState};
use crate::util::clock::Clock;

pub(super) async fn check_chain(store: &Store, seed: &Seed) -> Result<Option<SyncState>> {
    let Some(state) = store.status().await?.sync else { return Ok(None) };
    same_chain(state.chain(), seed.chain()).map(|()| Some(state))
}

/// An export made during a sync can hold blocks past its checkpoint, up to `highest_block`.
pub(super) async fn apply(store: &Store, seed: &Seed, highest_block: Option<u64>) -> Result<()> {
    let is_ahead = |state: &SyncState| {
        state.checkpoint().is_some_and(|checkpoint| checkpoint.number >= seed.block.number)
    };
    if check_chain(store, seed).await?.as_ref().is_some_and(is_ahead) {
        return Ok(());
    }
    lease::holding(store, async |lease| {
        let mut state = check_chain(store, seed).await?.unwrap_or_default();
        if !is_ahead(&state) {
            (state.chain_id, state.genesis) =
                (seed.chain_id, state.chain().genesis.or(seed.genesis));
            state.trail = vec![seed.block];
            state.head = state.head.max(seed.block.number);
            state.unconfirmed_through = state.unconfirmed_through.max(highest_block);
            store.save_sync_state(lease, &state, Clock::default().now()).await?;
        }
        Ok(())
    })
    .await
}
