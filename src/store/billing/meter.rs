//! One request's meter. Every read of the store passes through it, so no route can go around it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, SemaphorePermit};
use tokio::time::Instant;

use super::Billing;
use super::usage::{ORDINARY_READ_UNITS, Usage, WRITE_UNIT_BYTES};
use crate::store::{Result, StoreError};

/// A request waits for a turn before it holds more than this. A batch of 100 resolves does not.
const SMALL_READ_UNITS: usize = 128;

tokio::task_local! {
    static METER: Arc<Meter>;
}

pub struct Meter {
    billing: Arc<Billing>,
    began: Instant,
    /// Whether the daily budget was spent when the request began, or when it became dear.
    is_rationed: AtomicBool,
    counts: Mutex<Counts>,
    turn: tokio::sync::Mutex<Option<OwnedSemaphorePermit>>,
}

#[derive(Default)]
struct Counts {
    usage: Usage,
    /// Read units whose items were looked at and dropped.
    streamed: usize,
    is_streaming: bool,
    /// Whether the request has done what a rationed one may not.
    is_dear: bool,
    /// The read units at the last [`Meter::lap`].
    lap: usize,
}

impl Meter {
    pub fn start(billing: &Arc<Billing>) -> Arc<Self> {
        let is_rationed = billing.spending.as_ref().is_some_and(|it| it.is_spent()).into();
        let (counts, turn) = Default::default();
        Arc::new(Self {
            billing: billing.clone(),
            began: Instant::now(),
            is_rationed,
            counts,
            turn,
        })
    }

    pub fn count<F: Future>(self: &Arc<Self>, work: F) -> impl Future<Output = F::Output> + use<F> {
        METER.scope(self.clone(), work)
    }

    /// Ends the request's turn, and adds its cost to the day's.
    pub async fn finish(self: Arc<Self>, bytes_out: usize) {
        self.counts.lock().usage.bytes_out = bytes_out;
        let Some(spending) = self.billing.spending.clone() else { return };
        let Counts { is_dear, usage, .. } = *self.counts.lock();
        drop(self);
        spending.share_if_due(is_dear || usage.read_units > ORDINARY_READ_UNITS).await;
    }

    /// The seconds until the next day's budget, if this request may cost only what an ordinary
    /// one does.
    pub fn rationed_for() -> Option<i64> {
        let meter = METER.try_get().ok().filter(|meter| meter.is_rationed.load(Relaxed))?;
        Some(meter.billing.spending.as_ref()?.seconds_until_tomorrow())
    }

    /// For work that no ordinary request does.
    pub fn require_budget() -> Result<()> {
        with_counts(|counts| counts.is_dear = true);
        Self::rationed_for().map_or(Ok(()), |_| Err(StoreError::OverBudget))
    }

    /// The units that the request has read, other than by [`Meter::streaming`].
    pub fn held_units() -> usize {
        with_counts(|counts| counts.usage.read_units - counts.streamed)
    }

    /// The units that the request has read since this was last called.
    pub fn lap() -> usize {
        with_counts(|it| it.usage.read_units - std::mem::replace(&mut it.lap, it.usage.read_units))
    }

    /// For work that keeps little of what it reads. It may go on for long, so it gives up its turn.
    pub async fn streaming<T>(work: impl Future<Output = T>) -> Result<T> {
        let Ok(meter) = METER.try_get() else { return Ok(work.await) };
        let _place = meter.turn.lock().await.take().map(|_| meter.take_place()).transpose()?;
        meter.counts.lock().is_streaming = true;
        let outcome = work.await;
        meter.counts.lock().is_streaming = false;
        Ok(outcome)
    }

    /// Returns the request's read units so far.
    fn add_read(&self, units: usize) -> usize {
        let mut counts = self.counts.lock();
        counts.streamed += if counts.is_streaming { units } else { 0 };
        counts.usage.read_units += units;
        counts.usage.read_units
    }

    async fn wait_for_turn(&self, expected: usize) -> Result<()> {
        if Self::held_units() + expected <= SMALL_READ_UNITS || self.counts.lock().is_streaming {
            return Ok(());
        }
        let (mut turn, turns) = (self.turn.lock().await, &self.billing.turns);
        if turn.is_none() {
            let _place = (turns.available_permits() == 0).then(|| self.take_place()).transpose()?;
            *turn = turns.clone().acquire_owned().await.ok();
        }
        Ok(())
    }

    /// Room for what the request holds while it has no turn.
    fn take_place(&self) -> Result<SemaphorePermit<'_>> {
        let units = Self::held_units().max(ORDINARY_READ_UNITS) as u32;
        self.billing.waiting_room.try_acquire_many(units).map_err(|_| StoreError::Busy)
    }
}

/// A request is billed even if its caller hangs up.
impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(spending) = &self.billing.spending {
            let usage = self.counts.get_mut().usage;
            spending.add(usage.dollars(self.began.elapsed(), spending.budget.megabytes));
        }
    }
}

fn with_counts<T: Default>(work: impl FnOnce(&mut Counts) -> T) -> T {
    METER.try_with(|meter| work(&mut meter.counts.lock())).unwrap_or_default()
}

/// Makes one read, which may take `expected` units, if the request may.
///
/// DynamoDB tells a read's size only afterwards. So a rationed request pays beforehand what the
/// read of that `name` took last time, and cannot repeat a large one.
pub async fn metered<T>(
    name: impl FnOnce() -> String,
    expected: usize,
    read: impl Future<Output = Result<T>>,
    units_of: impl FnOnce(&T) -> usize,
) -> Result<T> {
    let Ok(meter) = METER.try_get() else { return read.await };
    let is_rationed = is_rationed(expected).await;
    let spending = meter.billing.spending.as_ref().filter(|_| is_rationed);
    let remembered = spending.map(|spending| (&spending.large_reads, name()));
    let paid = remembered.as_ref().and_then(|(reads, name)| reads.get(name)).unwrap_or(1);
    if meter.add_read(paid) > ORDINARY_READ_UNITS && is_rationed {
        return Err(StoreError::OverBudget);
    }
    meter.wait_for_turn(expected).await?;
    let outcome = read.await?;
    let units = units_of(&outcome);
    meter.add_read(units.saturating_sub(paid));
    if let Some((large_reads, name)) = remembered.filter(|_| units.max(paid) > 1) {
        large_reads.insert(name, units);
    }
    Ok(outcome)
}

/// First looks at the shared counter, if so many more units would make the request dear.
pub async fn is_rationed(expected: usize) -> bool {
    let Ok(meter) = METER.try_get() else { return false };
    if let Some(spending) = &meter.billing.spending
        && meter.add_read(0) + expected > ORDINARY_READ_UNITS
    {
        spending.catch_up().await;
        meter.is_rationed.fetch_or(spending.is_spent(), Relaxed);
    }
    meter.is_rationed.load(Relaxed)
}

/// A rationed request reads few items at a time, so that its meter can stop it.
pub fn rationed_limit(limit: Option<i32>) -> Option<i32> {
    let most = Meter::rationed_for().map(|_| ORDINARY_READ_UNITS as i32);
    limit.into_iter().chain(most).min()
}

/// Counted twice, since DynamoDB bills an item's size again when it is replaced or deleted.
pub fn count_write(bytes: usize) {
    with_counts(|counts| counts.usage.write_units += 2 * bytes.div_ceil(WRITE_UNIT_BYTES));
}
