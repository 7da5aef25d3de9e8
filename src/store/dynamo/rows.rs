//! Reads that DynamoDB may answer only in part.

use std::collections::VecDeque;
use std::time::Duration;

use aws_sdk_dynamodb::operation::query::QueryOutput;
use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use aws_sdk_dynamodb::operation::scan::ScanOutput;
use aws_sdk_dynamodb::operation::scan::builders::ScanFluentBuilder;
use aws_sdk_dynamodb::types::{KeysAndAttributes, ReturnConsumedCapacity};
use futures_util::TryFutureExt;
use futures_util::future::try_join_all;

use super::item::{Item, PARTITION, SORT, text};
use super::table::Table;
use crate::store::billing::{is_rationed, metered, rationed_limit, read_units_of};
use crate::store::{Result, Store, StoreError};
use crate::util::backoff::{Backoff, retry};

/// DynamoDB's limit for one `BatchGetItem`.
pub const KEYS_PER_BATCH: usize = 100;
/// Dynoxide loads every match before it cuts a page, so each read states a limit.
pub const ITEMS_PER_PAGE: i32 = 1000;
/// A scan can exceed its table's throughput, and failing would waste the pages already read.
pub const SCAN_RETRY_TIME: Duration = Duration::from_secs(8);

/// What an item that is read by its key may take. Most take one unit, and a document up to 65.
const EXPECTED_UNITS_PER_KEY: usize = 8;

/// The `Limit` of a request that expects `expected` items, between 1 and `most`.
pub fn page_limit(expected: usize, most: i32) -> i32 {
    i32::try_from(expected).unwrap_or(most).clamp(1, most)
}

/// The items of a query or a scan, fetched a page at a time. Empty pages are skipped.
pub struct Rows {
    next_request: Option<Request>,
    fetched: VecDeque<Item>,
    /// The `Limit` of the next request, if it follows the size of the pages.
    growing_limit: Option<i32>,
}

enum Request {
    Query(Box<QueryFluentBuilder>),
    Scan { scan: Box<ScanFluentBuilder>, retry_time: Duration },
}

impl From<QueryFluentBuilder> for Rows {
    fn from(query: QueryFluentBuilder) -> Self {
        Self::of(Request::Query(query.into()))
    }
}

impl From<ScanFluentBuilder> for Rows {
    fn from(scan: ScanFluentBuilder) -> Self {
        Self::scanning(scan, SCAN_RETRY_TIME)
    }
}

impl From<VecDeque<Item>> for Rows {
    fn from(fetched: VecDeque<Item>) -> Self {
        Self { next_request: None, fetched, growing_limit: None }
    }
}

impl Rows {
    /// More transactions than most subjects have, and few enough for large ones.
    pub const FEW: i32 = 16;

    /// For items that may be large: each page asks for twice as many as the one before it held.
    pub fn growing(request: impl Into<Self>, first_page: i32) -> Self {
        Self { growing_limit: Some(first_page), ..request.into() }
    }

    fn of(request: Request) -> Self {
        Self { next_request: Some(request), fetched: VecDeque::new(), growing_limit: None }
    }

    /// `retry_time` is how long a page that is throttled is tried again.
    pub fn scanning(scan: ScanFluentBuilder, retry_time: Duration) -> Self {
        Self::of(Request::Scan { scan: scan.into(), retry_time })
    }

    /// Whether it is known that no item is left.
    pub fn is_finished(&self) -> bool {
        self.fetched.is_empty() && self.next_request.is_none()
    }

    pub async fn next(&mut self) -> Result<Option<Item>> {
        self.refill().await?;
        Ok(self.fetched.pop_front())
    }

    /// Returns the rest of the current page, or the next page. Empty only when no items remain.
    pub async fn page(&mut self) -> Result<VecDeque<Item>> {
        self.refill().await?;
        Ok(std::mem::take(&mut self.fetched))
    }

    /// Fetches a page unless part of one is left.
    pub async fn refill(&mut self) -> Result<()> {
        while self.fetched.is_empty() {
            let Some(request) = self.next_request.take() else { break };
            // Boxed because the SDK's futures take many kilobytes, which would bloat every caller.
            Box::pin(self.fetch(request)).await?;
        }
        Ok(())
    }

    pub async fn all(mut self) -> Result<Vec<Item>> {
        self.take(usize::MAX).await
    }

    /// Gives fewer than `count` items only at the end.
    pub async fn take(&mut self, count: usize) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        while items.len() < count
            && let Some(item) = self.next().await?
        {
            items.push(item);
        }
        Ok(items)
    }

    async fn fetch(&mut self, request: Request) -> Result<()> {
        let has_more = |key: &Item| !key.is_empty();
        let items = match request {
            Request::Query(query) => {
                let limit = rationed_limit(self.growing_limit.or(*query.get_limit()));
                let sending = query.clone().set_limit(limit).send().err_into();
                let units = |page: &QueryOutput| read_units_of(page.items());
                // A GSI's list, and the rest of a long partition, tend to fill their pages.
                let is_long =
                    query.get_index_name().is_some() || query.get_exclusive_start_key().is_some();
                let expected = limit.filter(|_| is_long).map_or(1, |items| items as usize / 4);
                let page = metered(|| name_of(&query, limit), expected, sending, units).await?;
                let last_key = page.last_evaluated_key.filter(has_more);
                self.next_request = last_key
                    .map(|key| Request::Query(query.set_exclusive_start_key(Some(key)).into()));
                page.items
            }
            Request::Scan { scan, retry_time } => {
                let limit = self.growing_limit.or(*scan.get_limit());
                let is_throttled = |error: &_| matches!(error, StoreError::Throttled(_));
                let sending = retry(retry_time, is_throttled, || {
                    scan.clone().set_limit(limit).send().err_into()
                });
                // A scan is billed for whole items, even if it returns only their keys.
                let units = |page: &ScanOutput| {
                    let billed = page.consumed_capacity().and_then(|it| it.capacity_units);
                    billed.map_or_else(|| read_units_of(page.items()), |units| units as usize)
                };
                let page =
                    metered(|| "scan".into(), ITEMS_PER_PAGE as usize, sending, units).await?;
                let last_key = page.last_evaluated_key.filter(has_more);
                let rest = last_key.map(|key| scan.set_exclusive_start_key(Some(key)).into());
                self.next_request = rest.map(|scan| Request::Scan { scan, retry_time });
                page.items
            }
        };
        // DynamoDB always sends `Items`, so a reply without it must not read as "does not exist".
        self.fetched =
            items.ok_or_else(|| StoreError::Unavailable("a reply had no items".into()))?.into();
        if let Some(limit) = &mut self.growing_limit {
            *limit = page_limit(2 * self.fetched.len(), ITEMS_PER_PAGE);
        }
        Ok(())
    }
}

/// It leaves out where a later page starts, which a caller can vary without end.
fn name_of(query: &QueryFluentBuilder, limit: Option<i32>) -> String {
    let partition = query.get_expression_attribute_values().as_ref().and_then(|it| it.get(":pk"));
    let page = (query.get_scan_index_forward(), query.get_exclusive_start_key().is_some(), limit);
    format!("{:?}", (query.get_table_name(), partition, page))
}

impl Store {
    /// A consistent query of one partition. Callers may set a narrower key condition using `:pk`.
    pub(in crate::store) fn partition(&self, table: Table, partition: &str) -> QueryFluentBuilder {
        self.client
            .query()
            .table_name(self.name(table))
            .consistent_read(true)
            .limit(ITEMS_PER_PAGE)
            .key_condition_expression("pk = :pk")
            .expression_attribute_values(":pk", text(partition))
    }

    /// As [`Store::partition`], for the sort keys from `first` through `last`.
    pub(in crate::store) fn between(
        &self,
        table: Table,
        partition: &str,
        first: String,
        last: String,
    ) -> QueryFluentBuilder {
        self.partition(table, partition)
            .key_condition_expression("pk = :pk AND sk BETWEEN :first AND :last")
            .expression_attribute_values(":first", text(first))
            .expression_attribute_values(":last", text(last))
    }

    pub(in crate::store) fn scan(&self, table: Table) -> ScanFluentBuilder {
        let scan = self.client.scan().table_name(self.name(table)).consistent_read(true);
        scan.limit(ITEMS_PER_PAGE).return_consumed_capacity(ReturnConsumedCapacity::Total)
    }

    pub(in crate::store) async fn get(&self, table: Table, key: Item) -> Result<Option<Item>> {
        let get = self.client.get_item().table_name(self.name(table)).set_key(Some(key.clone()));
        let sending = async { Ok(Box::pin(get.consistent_read(true).send()).await?.item) };
        let name = || format!("{:?}", (table, key.get(PARTITION), key.get(SORT)));
        metered(name, 1, sending, |item| read_units_of(item)).await
    }

    /// Reads distinct keys, all at once, and returns the items in no particular order. With a
    /// `projection`, the items have only those attributes.
    pub(in crate::store) async fn get_many(
        &self,
        table: Table,
        keys: &[Item],
        projection: Option<&str>,
    ) -> Result<Vec<Item>> {
        let expected = EXPECTED_UNITS_PER_KEY * keys.len();
        // One by one, so that the meter learns which of them are large.
        if is_rationed(expected).await {
            let reads = keys.iter().map(|key| self.get(table, key.clone()));
            return Ok(try_join_all(reads).await?.into_iter().flatten().collect());
        }
        let batches = keys
            .chunks(KEYS_PER_BATCH)
            .map(|keys| self.get_batch(table, keys.to_vec(), projection));
        let sending = try_join_all(batches).map_ok(|all| Vec::from_iter(all.into_iter().flatten()));
        let units =
            |items: &Vec<Item>| (0..keys.len()).map(|at| read_units_of(items.get(at))).sum();
        metered(|| "batch".into(), expected, sending, units).await
    }

    async fn get_batch(
        &self,
        table: Table,
        mut keys: Vec<Item>,
        projection: Option<&str>,
    ) -> Result<Vec<Item>> {
        let name = self.name(table);
        let mut items = Vec::new();
        let mut backoff = Backoff::new(Duration::from_secs(3));
        while !keys.is_empty() {
            let asked = keys.len();
            let wanted = KeysAndAttributes::builder().set_keys(Some(keys)).consistent_read(true);
            let wanted = wanted.set_projection_expression(projection.map(String::from)).build()?;
            let reply =
                Box::pin(self.client.batch_get_item().request_items(&name, wanted).send()).await?;
            items.extend(reply.responses.into_iter().flatten().flat_map(|(_, found)| found));
            let unprocessed = reply.unprocessed_keys.unwrap_or_default();
            keys = unprocessed.into_values().flat_map(|left| left.keys).collect();
            if keys.len() >= asked && !backoff.wait().await {
                return Err(StoreError::Throttled("keys stayed unprocessed".into()));
            }
        }
        Ok(items)
    }
}
