//! Passes a call on to a node, so that whoever gets a receipt then sees its transaction.

use std::sync::atomic::Ordering;
use std::time::Duration;

use serde_json::value::RawValue;
use tokio::time::{Instant, sleep};

use super::live::{ANSWER_LIFETIME, NodeAnswer};
use super::{IndexStatus, Result, View};
use crate::node::{Forwardable, Relayed};

/// A healthy indexer stores a block about a second after it is made.
const LONGEST_WAIT_FOR_INDEX: Duration = Duration::from_secs(3);
const INDEX_POLL: Duration = Duration::from_millis(100);
/// An older receipt is not held back, since an index that still lacks its block is stale anyway.
const RECENT_BLOCKS: u64 = super::freshness::STALE_BLOCKS;

impl View {
    /// `None` unless forwarding is on.
    pub async fn forward(
        &self,
        method: Forwardable,
        params: Option<&RawValue>,
    ) -> Result<Option<Relayed>> {
        let settings = &self.resolver.settings;
        let Some(live) = self.resolver.live.as_ref().filter(|_| settings.forwards) else {
            return Ok(None);
        };
        let condition = self.index_state().await?.condition;
        let NodeAnswer { value: (relayed, inclusion), age, block: head } =
            live.forward(method, params, condition.sync.as_ref()).await?;
        self.note_node(age);
        if let Some(inclusion) = inclusion {
            // A later call of the same batch must see it too.
            *self.fetched.lock() = Default::default();
            let is_recent = head.saturating_sub(inclusion.block) <= RECENT_BLOCKS;
            if settings.has_copies && is_recent && inclusion.published.is_some() {
                self.wait_for_other_copies(inclusion.block).await;
            }
        }
        Ok(Some(relayed))
    }

    /// They do not know of the receipt. So it is held back until the index has its block, and
    /// whatever they cached before that has expired.
    async fn wait_for_other_copies(&self, block: u64) {
        let waited_through = &self.resolver.receipts_held_through;
        if block <= waited_through.load(Ordering::Relaxed) {
            return;
        }
        let deadline = Instant::now() + LONGEST_WAIT_FOR_INDEX;
        while self.is_current_without(block).await && Instant::now() < deadline {
            sleep(INDEX_POLL).await;
        }
        sleep(ANSWER_LIFETIME).await;
        waited_through.fetch_max(block, Ordering::Relaxed);
    }

    /// Whether other copies would answer from a store that lacks the block.
    async fn is_current_without(&self, block: u64) -> bool {
        self.resolver.gate.refresh(self.store()).await.is_ok_and(|condition| {
            condition.indexed_block() < block
                && self.judge(condition).freshness.status == IndexStatus::Current
        })
    }
}
