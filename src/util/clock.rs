//! The one source of the current time.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::time::Duration;

use super::moment::Moment;
use crate::did::Time;

/// The system's time by default, or a fixed time. A sandbox can move either, for all its clones.
#[derive(Debug, Clone, Default)]
pub struct Clock {
    fixed: Option<Time>,
    /// The moment at which ages stopped growing by themselves, if they did.
    stopped: Option<Moment>,
    moves: Arc<Moves>,
}

#[derive(Debug, Default)]
struct Moves {
    seconds: AtomicI64,
    aged_millis: AtomicU64,
}

impl Clock {
    /// Its date stands still. What is cached still ages.
    pub fn fixed(time: Time) -> Self {
        Self { fixed: Some(time), ..Self::default() }
    }

    /// Nothing ages either, until the clock is moved.
    #[cfg(any(test, feature = "internals"))]
    pub fn stopped(time: Time) -> Self {
        Self { stopped: Some(Moment::now()), ..Self::fixed(time) }
    }

    /// Fixes the system's clock at `time` if it is already later. A fixed clock is left as it is.
    pub fn no_later_than(self, time: Time) -> Self {
        if self.fixed.is_none() && self.now() > time { Self::fixed(time) } else { self }
    }

    pub fn now(&self) -> Time {
        let base = self.fixed.map_or_else(|| jiff::Timestamp::now().as_second(), Time::seconds);
        Time::from_seconds(base.saturating_add(self.offset()))
    }

    /// For measuring ages.
    pub fn moment(&self) -> Moment {
        let aged = Duration::from_millis(self.moves.aged_millis.load(Ordering::Relaxed));
        self.stopped.unwrap_or_else(Moment::now).later_by(aged)
    }

    /// How many seconds it has been moved in all.
    pub fn offset(&self) -> i64 {
        self.moves.seconds.load(Ordering::Relaxed)
    }

    pub fn advance(&self, seconds: i64) {
        self.moves.seconds.fetch_add(seconds, Ordering::Relaxed);
        self.age_by(Duration::from_secs(seconds.try_into().unwrap_or(0)));
    }

    /// Makes everything older, and leaves the date as it is.
    pub fn age_by(&self, time: Duration) {
        self.moves.aged_millis.fetch_add(time.as_millis() as u64, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_systems_clock_is_held_back() {
        let [early, late] = [0, 9].map(Time::from_seconds);
        assert_eq!(Clock::default().no_later_than(early).now(), early);
        assert_eq!(Clock::fixed(late).no_later_than(early).now(), late);
    }
}
