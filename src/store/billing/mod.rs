//! Counts what each request costs, and holds it to what the process and the day's budget can bear.

mod daily;
mod meter;
mod usage;

use std::sync::Arc;

use tokio::sync::Semaphore;

pub use daily::DailyBudget;
pub use meter::Meter;
pub use usage::{ORDINARY_READ_UNITS, READ_UNIT_BYTES};

pub(super) use meter::{count_write, is_rationed, metered, rationed_limit};
pub(super) use usage::read_units_of;

use super::Store;
use crate::util::clock::Clock;
use daily::Spending;

/// How much the requests that wait for a turn may already have read.
const WAITING_READ_UNITS: usize = 16 * 1024 * 1024 / READ_UNIT_BYTES;

/// What the meters of one process share.
pub struct Billing {
    spending: Option<Arc<Spending>>,
    turns: Arc<Semaphore>,
    waiting_room: Semaphore,
}

impl Billing {
    /// `turns` is how many requests may read much at once.
    pub fn new(store: &Store, clock: &Clock, budget: Option<DailyBudget>, turns: usize) -> Self {
        Self {
            spending: budget.map(|budget| Spending::new(store, clock, budget).into()),
            turns: Semaphore::new(turns).into(),
            waiting_room: Semaphore::new(WAITING_READ_UNITS),
        }
    }

    /// Adds this process's costs to the day's, and learns what the others have spent.
    pub async fn reconcile(&self) {
        if let Some(spending) = &self.spending {
            spending.reconcile().await;
        }
    }
}
