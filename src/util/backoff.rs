//! Waits between attempts.

use std::time::Duration;

/// Doubles each wait, with jitter so that competing clients do not retry together.
#[derive(Debug, Clone)]
pub struct Backoff {
    next: Duration,
    time_left: Duration,
}

impl Backoff {
    const FIRST: Duration = Duration::from_millis(20);
    const LONGEST: Duration = Duration::from_secs(5);

    /// `retry_time` is the most that all the waits may add up to.
    pub fn new(retry_time: Duration) -> Self {
        Self { next: Self::FIRST, time_left: retry_time }
    }

    /// Sleeps and returns true, or returns false at once if the wait would exceed the retry time.
    pub async fn wait(&mut self) -> bool {
        self.wait_at_least(Duration::ZERO).await
    }

    pub async fn wait_at_least(&mut self, least: Duration) -> bool {
        let wait = self.next.mul_f64(0.5 + fastrand::f64() / 2.0).max(least);
        let Some(time_left) = self.time_left.checked_sub(wait) else { return false };
        *self = Self { next: (self.next * 2).min(Self::LONGEST), time_left };
        tokio::time::sleep(wait).await;
        true
    }
}

/// Runs `attempt` until it ends otherwise than with an error that `may_pass`, or the time is spent.
pub async fn retry<T, E, F: Future<Output = Result<T, E>>>(
    retry_time: Duration,
    may_pass: impl Fn(&E) -> bool,
    mut attempt: impl FnMut() -> F,
) -> Result<T, E> {
    let mut backoff = Backoff::new(retry_time);
    loop {
        match attempt().await {
            Err(error) if may_pass(&error) && backoff.wait().await => {}
            outcome => return outcome,
        }
    }
}
