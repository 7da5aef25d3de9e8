//! Keeps a public endpoint from becoming a flood on someone's node.

use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, sleep_until, timeout};

const IN_FLIGHT: usize = 8;
/// 200 questions a second.
const INTERVAL: Duration = Duration::from_millis(5);
const LONGEST_WAIT: Duration = Duration::from_secs(3);

pub(super) struct Throttle {
    permits: Semaphore,
    next_turn: Mutex<Instant>,
}

impl Default for Throttle {
    fn default() -> Self {
        Self { permits: Semaphore::new(IN_FLIGHT), next_turn: Mutex::new(Instant::now()) }
    }
}

impl Throttle {
    /// `None` if the queue is too long.
    pub async fn admit(&self) -> Option<SemaphorePermit<'_>> {
        let permit = timeout(LONGEST_WAIT, self.permits.acquire()).await.ok()?.ok()?;
        sleep_until(self.take_turn()).await;
        Some(permit)
    }

    fn take_turn(&self) -> Instant {
        let mut next_turn = self.next_turn.lock();
        let turn = Instant::now().max(*next_turn);
        *next_turn = turn + INTERVAL;
        turn
    }
}
