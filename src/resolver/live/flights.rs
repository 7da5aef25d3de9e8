//! One call at a time for each question, shared by all who ask it.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use crate::resolver::moment::Moment;
use crate::util::locked::Locked;

const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

/// Given an answer and how long it took: for how long after it was asked for it serves others.
pub(super) type Lifetime<V> = fn(&V, Duration) -> Duration;

pub(super) struct Flights<K, V>(Locked<Board<K, V>>);

struct Board<K, V> {
    slots: HashMap<K, Arc<Mutex<Option<Landed<V>>>>>,
    swept_at: Instant,
}

struct Landed<V> {
    answer: V,
    asked_at: Moment,
    answered_at: Instant,
    lifetime: Duration,
}

impl<K, V> Default for Flights<K, V> {
    fn default() -> Self {
        Self(Locked::new(Board { slots: HashMap::new(), swept_at: Instant::now() }))
    }
}

impl<K: Hash + Eq, V: Clone> Flights<K, V> {
    /// Runs `call`, unless another's answer arrives meanwhile or is still good.
    /// If the caller who is asking goes away, the next in line asks.
    pub async fn share(
        &self,
        question: K,
        call: impl Future<Output = V>,
        lifetime: Lifetime<V>,
    ) -> V {
        let arrived_at = Instant::now();
        let slot = self.slot(question);
        let mut slot = slot.lock().await;
        if let Some(landed) = &*slot
            && (landed.answered_at > arrived_at || landed.is_recent())
        {
            return landed.answer.clone();
        }
        let asked_at = Moment::now();
        let answer = call.await;
        let lifetime = lifetime(&answer, Moment::now().since(asked_at));
        *slot = Some(Landed {
            answer: answer.clone(),
            asked_at,
            answered_at: Instant::now(),
            lifetime,
        });
        answer
    }

    fn slot(&self, question: K) -> Arc<Mutex<Option<Landed<V>>>> {
        let mut board = self.0.lock();
        if board.swept_at.elapsed() >= SWEEP_INTERVAL {
            board.swept_at = Instant::now();
            board.slots.retain(|_, slot| {
                let is_idle_and_old = Arc::get_mut(slot).is_some_and(|slot| {
                    slot.get_mut().as_ref().is_none_or(|landed| !landed.is_recent())
                });
                !is_idle_and_old
            });
        }
        board.slots.entry(question).or_default().clone()
    }
}

impl<V> Landed<V> {
    fn is_recent(&self) -> bool {
        Moment::now().since(self.asked_at) < self.lifetime
    }
}
