//! The one source of the current time.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use crate::did::Time;

/// The system's time by default, or a time that moves only when told to.
#[derive(Debug, Clone, Default)]
pub struct Clock(Option<Arc<AtomicI64>>);

impl Clock {
    pub fn fixed(time: Time) -> Self {
        Self(Some(Arc::new(time.seconds().into())))
    }

    /// Fixes the system's clock at `time` if it is already later. A fixed clock is left as it is.
    pub fn no_later_than(self, time: Time) -> Self {
        if self.0.is_none() && self.now() > time { Self::fixed(time) } else { self }
    }

    pub fn now(&self) -> Time {
        Time::from_seconds(match &self.0 {
            Some(seconds) => seconds.load(Ordering::Relaxed),
            None => jiff::Timestamp::now().as_second(),
        })
    }

    /// Moves a fixed clock.
    #[cfg(feature = "internals")]
    pub fn advance(&self, seconds: i64) {
        if let Some(fixed) = &self.0 {
            fixed.fetch_add(seconds, Ordering::Relaxed);
        }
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
