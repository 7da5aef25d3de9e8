//! One call at a time for each question, shared by all who ask it.

use std::convert::Infallible;
use std::hash::Hash;
use std::time::Duration;

use quick_cache::sync::Cache;

use crate::util::clock::Clock;
use crate::util::moment::Moment;

/// More than the throttle lets through within an answer's lifetime.
const CAPACITY: usize = 512;

/// Given an answer and the time that it took, says how long after the call began it may be reused.
pub(super) type Lifetime<V> = fn(&V, Duration) -> Duration;

pub(super) struct SingleFlight<K, V> {
    clock: Clock,
    answers: Cache<K, (V, Moment, Duration)>,
}

impl<K: Hash + Eq + Clone, V: Clone> SingleFlight<K, V> {
    pub fn new(clock: &Clock) -> Self {
        Self { clock: clock.clone(), answers: Cache::new(CAPACITY) }
    }

    /// Runs `call`, unless another caller's answer arrives meanwhile or may still be reused.
    /// If the caller whose call is running is cancelled, the next in line runs its own.
    pub async fn share(&self, key: K, call: impl Future<Output = V>, lifetime: Lifetime<V>) -> V {
        let now = self.clock.moment();
        self.answers.retain(|_, (_, asked_at, lifetime)| now.since(*asked_at) < *lifetime);
        let ask = async {
            let (asked_at, answer) = (self.clock.moment(), call.await);
            let lifetime = lifetime(&answer, self.clock.moment().since(asked_at));
            Ok::<_, Infallible>((answer, asked_at, lifetime))
        };
        let Ok((answer, ..)) = self.answers.get_or_insert_async(&key, ask).await;
        answer
    }
}
