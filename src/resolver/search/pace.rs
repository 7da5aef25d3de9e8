//! Keeps a process's searches from using up read capacity that resolves and the indexer need.

use std::num::NonZeroU32;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, sleep_until};

use crate::resolver::{ResolveError, Result, Unavailable};
use crate::store::{Meter, StoreError};

const CONCURRENT_SCANS: usize = 2;
/// How far searches may run ahead of their rate, so that a small one never waits.
const BURST: Duration = Duration::from_millis(500);
const LONGEST_WAIT: Duration = Duration::from_secs(3);
const REST_AFTER_THROTTLING: Duration = Duration::from_secs(10);

pub struct Pace {
    /// Half of a table's limit, if that is known.
    units_per_second: Option<f64>,
    scans: Semaphore,
    /// When the units spent so far will have been made up for.
    even_at: Mutex<Instant>,
    rest_ends: Mutex<Instant>,
}

impl Pace {
    pub fn new(max_read_units: Option<NonZeroU32>) -> Self {
        Self {
            units_per_second: max_read_units.map(|units| f64::from(units.get()) / 2.0),
            scans: Semaphore::new(CONCURRENT_SCANS),
            even_at: Instant::now().into(),
            rest_ends: Instant::now().into(),
        }
    }

    /// Without a rate to keep to, a scan can be throttled by itself alone, and so waits that out.
    pub fn has_rate(&self) -> bool {
        self.units_per_second.is_some()
    }

    /// A search that keeps to its rate is throttled only if other processes are reading much too.
    /// Throttling is the one signal that they share, so each then refuses searches for a while.
    pub async fn admit<T>(&self, search: impl Future<Output = Result<T>>) -> Result<T> {
        let now = Instant::now();
        if now < *self.rest_ends.lock() || *self.even_at.lock() > now + LONGEST_WAIT {
            return Err(Unavailable::SearchesPaused.into());
        }
        self.wait_after(0).await;
        Meter::lap();
        let outcome = search.await;
        self.count(Meter::lap());
        if self.has_rate() && matches!(outcome, Err(ResolveError::Store(StoreError::Throttled(_))))
        {
            *self.rest_ends.lock() = Instant::now() + REST_AFTER_THROTTLING;
        }
        outcome
    }

    /// Waits for a turn to go through a whole table.
    pub async fn scan_permit(&self) -> Option<SemaphorePermit<'_>> {
        self.scans.acquire().await.ok()
    }

    /// For an admitted search, between its reads: waits until it may read more.
    pub async fn keep(&self) {
        self.wait_after(Meter::lap()).await;
    }

    async fn wait_after(&self, units: usize) {
        let even_at = self.count(units);
        if even_at > Instant::now() + BURST {
            sleep_until(even_at - BURST).await;
        }
    }

    fn count(&self, units: usize) -> Instant {
        let mut even_at = self.even_at.lock();
        if let Some(rate) = self.units_per_second {
            *even_at = Instant::now().max(*even_at) + Duration::from_secs_f64(units as f64 / rate);
        }
        *even_at
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn throttled() -> Result<()> {
        Err(StoreError::Throttled(String::new()).into())
    }

    #[tokio::test(start_paused = true)]
    async fn searches_keep_to_half_of_the_limit() {
        let (pace, start) = (Pace::new(NonZeroU32::new(2000)), Instant::now());
        pace.wait_after(400).await;
        assert_eq!(start.elapsed(), Duration::ZERO);
        for _ in 0..10 {
            pace.wait_after(260).await;
        }
        assert_eq!(start.elapsed(), Duration::from_secs(3) - BURST);
        pace.count(4000);
        assert!(pace.admit(async { Ok(()) }).await.is_err(), "a long wait is refused");
    }

    #[tokio::test(start_paused = true)]
    async fn a_throttled_search_pauses_the_others_only_where_there_is_a_rate() {
        for (limit, is_paused) in [(NonZeroU32::new(2000), true), (None, false)] {
            let pace = Pace::new(limit);
            assert!(pace.admit(throttled()).await.is_err());
            assert_eq!(pace.admit(async { Ok(()) }).await.is_err(), is_paused);
            tokio::time::advance(REST_AFTER_THROTTLING).await;
            assert!(pace.admit(async { Ok(()) }).await.is_ok());
        }
    }
}
