//! Ages that stay right when a Lambda is frozen between requests.

use std::time::{Duration, Instant, SystemTime};

/// The monotonic clock may stop while a virtual machine is frozen, and the system clock may be
/// set back. So an age is the longer of the two that they give.
#[derive(Debug, Clone, Copy)]
pub struct Moment(Instant, SystemTime);

impl Moment {
    pub fn now() -> Self {
        Self(Instant::now(), SystemTime::now())
    }

    pub fn later_by(self, time: Duration) -> Self {
        Self(self.0.checked_add(time).unwrap_or(self.0), self.1.checked_add(time).unwrap_or(self.1))
    }

    pub fn since(self, earlier: Self) -> Duration {
        let by_system = self.1.duration_since(earlier.1).unwrap_or_default();
        self.0.saturating_duration_since(earlier.0).max(by_system)
    }
}
