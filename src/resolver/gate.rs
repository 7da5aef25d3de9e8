//! The store's condition, read again often enough that no answer outlives it by much.

use std::sync::Arc;
use std::time::Duration;

use super::moment::Moment;
use crate::store::{Store, StoreError, StoreStatus};
use crate::util::locked::Locked;

const RECHECK: Duration = Duration::from_secs(1);
/// While one request reads the condition again, the others go on with the last for this long.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Gate(Locked<Memory>);

#[derive(Default)]
struct Memory {
    last: Option<Reading>,
    /// What a node last said of its head. A dead indexer cannot record that itself.
    head: u64,
}

struct Reading {
    condition: Arc<StoreStatus>,
    at: Moment,
    is_being_renewed: bool,
}

impl Gate {
    /// No answer is given before this has once succeeded, so none comes from an unknown format.
    pub async fn condition(&self, store: &Store) -> Result<Arc<StoreStatus>, StoreError> {
        match self.remembered() {
            Some(condition) => Ok(condition),
            None => Box::pin(self.refresh(store)).await,
        }
    }

    fn remembered(&self) -> Option<Arc<StoreStatus>> {
        let mut memory = self.0.lock();
        let last = memory.last.as_mut()?;
        let age = Moment::now().since(last.at);
        let holds =
            age < RECHECK || (age < GRACE && std::mem::replace(&mut last.is_being_renewed, true));
        holds.then(|| last.condition.clone())
    }

    pub async fn refresh(&self, store: &Store) -> Result<Arc<StoreStatus>, StoreError> {
        let at = Moment::now();
        let mut condition = store.status().await?;
        let mut memory = self.0.lock();
        if let Some(state) = &mut condition.sync {
            state.head = state.head.max(memory.head);
        }
        // Whoever has just finished an import expects an answer at once.
        let is_kept = condition.is_whole() || condition.own_sync().is_some();
        let condition = Arc::new(condition);
        memory.last =
            is_kept.then(|| Reading { condition: condition.clone(), at, is_being_renewed: false });
        Ok(condition)
    }

    pub fn note_head(&self, head: u64) {
        self.0.lock().head = head;
    }
}
