//! What callers have spent today. Each process adds up its own requests, and now and then adds
//! that sum to one counter that all of them share.

use std::sync::Arc;
use std::time::Duration;

use aws_sdk_dynamodb::types::ReturnValue;
use parking_lot::Mutex;
use quick_cache::sync::Cache;
use tokio::time::{Instant, timeout};

use crate::store::dynamo::item::{Attributes, number, partition_key};
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store, StoreError, TablePrefix};
use crate::util::clock::Clock;

const DAY: i64 = 24 * 60 * 60;
/// The counter holds whole billionths of a dollar.
const PARTS_PER_DOLLAR: f64 = 1e9;
const CENT: f64 = 0.01;
/// A process that ends takes its unshared sum with it, and callers can make Lambda start many.
const UNSHARED_AFTER_DEAR_REQUEST: f64 = CENT / 100.0;
/// How long the counter's value stands, and how long a failure to reach it does.
const BELIEVED_FOR: Duration = Duration::from_secs(1);
const RECONCILING_TIME: Duration = Duration::from_secs(2);
const REMEMBERED_READS: usize = 10_000;

#[derive(Debug, Clone)]
pub struct DailyBudget {
    pub dollars: f64,
    /// The memory that a request's time is priced with.
    pub megabytes: u32,
    /// Of the counter's table, if it is not that of the chain's tables.
    pub table_prefix: Option<TablePrefix>,
}

pub(super) struct Spending {
    pub budget: DailyBudget,
    store: Store,
    clock: Clock,
    today: Mutex<Tally>,
    /// The units that each large read took when it was last made, since the budget was spent.
    pub large_reads: Cache<String, usize>,
}

#[derive(Default)]
struct Tally {
    day: i64,
    /// The counter, as this process last saw it.
    shared: f64,
    unshared: f64,
    /// On its way to the counter.
    in_transit: f64,
    last_try: Option<Instant>,
    is_failing: bool,
    has_warned: bool,
}

impl Tally {
    fn total(&self) -> f64 {
        self.shared + self.unshared + self.in_transit
    }

    fn has_just_tried(&self) -> bool {
        self.last_try.is_some_and(|time| time.elapsed() < BELIEVED_FOR)
    }
}

impl Spending {
    pub fn new(store: &Store, clock: &Clock, budget: DailyBudget) -> Self {
        let prefix = budget.table_prefix.clone().map_or_else(|| store.prefix.clone(), Arc::new);
        let (store, clock) = (Store { prefix, ..store.clone() }, clock.clone());
        let large_reads = Cache::new(REMEMBERED_READS);
        Self { budget, store, clock, today: Mutex::default(), large_reads }
    }

    pub fn is_spent(&self) -> bool {
        let mut tally = self.today();
        let is_spent = tally.total() >= self.budget.dollars;
        if is_spent && !std::mem::replace(&mut tally.has_warned, true) {
            tracing::warn!("the daily budget is spent, so only ordinary requests are served");
        }
        is_spent
    }

    /// Days are those of UTC.
    pub fn seconds_until_tomorrow(&self) -> i64 {
        DAY - self.clock.now().seconds().rem_euclid(DAY)
    }

    pub fn add(&self, dollars: f64) {
        self.today().unshared += dollars;
    }

    /// Only a dear request waits for the counter.
    pub async fn share_if_due(self: &Arc<Self>, was_dear: bool) {
        let is_due = {
            let (tally, budget) = (self.today(), self.budget.dollars);
            let most = if was_dear { UNSHARED_AFTER_DEAR_REQUEST } else { CENT };
            let is_news = tally.shared < budget && tally.unshared > 0.0;
            let is_resting = tally.is_failing && tally.has_just_tried();
            is_news && !is_resting && (tally.unshared >= most || tally.total() >= budget)
        };
        if is_due && was_dear {
            self.reconcile().await;
        } else if is_due {
            drop(self.reconcile());
        }
    }

    /// For a request that is about to become dear, in a process that may have been idle for hours.
    pub async fn catch_up(self: &Arc<Self>) {
        if !self.is_spent() && !self.today().has_just_tried() {
            self.reconcile().await;
        }
    }

    /// It runs to its end whether or not it is awaited. While the counter cannot be reached, each
    /// process still keeps to the budget on its own.
    pub fn reconcile(self: &Arc<Self>) -> impl Future<Output = ()> + use<> {
        let (this, mut tally) = (self.clone(), self.today());
        let (day, dollars) = (tally.day, std::mem::take(&mut tally.unshared));
        (tally.in_transit, tally.last_try) = (tally.in_transit + dollars, Some(Instant::now()));
        let task = tokio::spawn(async move {
            let outcome = timeout(RECONCILING_TIME, this.store.add_spending(day, dollars)).await;
            let outcome = outcome.unwrap_or(Err(StoreError::Unavailable("no reply".into())));
            let mut tally = this.today();
            if tally.day == day {
                tally.in_transit -= dollars;
                (tally.last_try, tally.is_failing) = (Some(Instant::now()), outcome.is_err());
                match outcome {
                    Ok(total) => tally.shared = tally.shared.max(total),
                    Err(error) => {
                        tally.unshared += dollars;
                        tracing::warn!(%error, "cannot reach the daily budget's counter");
                    }
                }
            }
        });
        async { task.await.unwrap_or_default() }
    }

    fn today(&self) -> parking_lot::MutexGuard<'_, Tally> {
        let (mut tally, day) = (self.today.lock(), self.clock.now().seconds().div_euclid(DAY));
        if tally.day != day {
            *tally = Tally { day, ..Tally::default() };
            self.large_reads.clear();
        }
        tally
    }
}

impl Store {
    /// Returns the day's new total.
    async fn add_spending(&self, day: i64, dollars: f64) -> Result<f64> {
        let update = self
            .update(Table::Budget, partition_key(day))
            .update_expression("ADD spent :more SET deleteAt = :deleteAt")
            .expression_attribute_values(":more", number((dollars * PARTS_PER_DOLLAR).ceil()))
            .expression_attribute_values(":deleteAt", number((day + 2) * DAY))
            .return_values(ReturnValue::AllNew);
        let counter = Box::pin(update.send()).await?.attributes.unwrap_or_default();
        Ok(counter.required::<f64>("spent")? / PARTS_PER_DOLLAR)
    }
}
