//! The one source of the current time.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use crate::did::Time;

/// The system's time by default, or a fixed time. A sandbox can move either, for all its clones.
#[derive(Debug, Clone, Default)]
pub struct Clock {
    fixed: Option<Time>,
    offset: Arc<AtomicI64>,
}

impl Clock {
    pub fn fixed(time: Time) -> Self {
        Self { fixed: Some(time), ..Self::default() }
    }

    /// Fixes the system's clock at `time` if it is already later. A fixed clock is left as it is.
    pub fn no_later_than(self, time: Time) -> Self {
        if self.fixed.is_none() && self.now() > time { Self::fixed(time) } else { self }
    }

    pub fn now(&self) -> Time {
        let base = self.fixed.map_or_else(|| jiff::Timestamp::now().as_second(), Time::seconds);
        Time::from_seconds(base.saturating_add(self.offset()))
    }

    /// How many seconds it has been moved in all.
    pub fn offset(&self) -> i64 {
        self.offset.load(Ordering::Relaxed)
    }

    pub fn advance(&self, seconds: i64) {
        self.offset.fetch_add(seconds, Ordering::Relaxed);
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
