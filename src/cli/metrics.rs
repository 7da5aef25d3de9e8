//! `GET /metrics`, for Prometheus. Its figures are those of the JSON log and of `/health`.

use std::sync::Arc;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::api::Calls;
use crate::resolver::health::Health;
use crate::resolver::{RequestContext, Resolver};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labels<const N: usize> = [(&'static str, &'static str); N];

#[derive(Clone)]
pub(super) struct Metrics {
    calls: Family<Labels<2>, Counter>,
    latency: Family<Labels<1>, Histogram>,
    budget_spent: Counter,
}

impl Default for Metrics {
    fn default() -> Self {
        let from_a_quarter_millisecond = || Histogram::new(exponential_buckets(0.000_25, 2.0, 18));
        let latency = Family::new_with_constructor(from_a_quarter_millisecond as fn() -> _);
        Self { calls: Family::default(), latency, budget_spent: Counter::default() }
    }
}

impl Metrics {
    pub fn record(&self, calls: &Calls) {
        let Calls { count, refusals, unavailable, undecodable, errors, .. } = *calls;
        let outcomes = [
            ("answered", count.saturating_sub(refusals + unavailable + undecodable + errors)),
            ("refused", refusals),
            ("unavailable", unavailable),
            ("undecodable", undecodable),
            ("error", errors),
        ];
        let method = ("method", calls.method);
        for (outcome, count) in outcomes.into_iter().filter(|(_, count)| *count > 0) {
            self.calls.get_or_create(&[method, ("outcome", outcome)]).inc_by(count.into());
        }
        self.budget_spent.inc_by(calls.is_rationed.into());
        if count > 0 {
            self.latency.get_or_create(&[method]).observe(calls.slowest.as_secs_f64());
        }
    }

    pub fn router(self, resolver: Arc<Resolver>) -> Router {
        let scrape = async move || ([(CONTENT_TYPE, OPEN_METRICS)], self.text(resolver).await);
        Router::new().route("/metrics", get(scrape))
    }

    async fn text(self, resolver: Arc<Resolver>) -> String {
        let (mut all, mut text) = (Registry::with_prefix("did_resolver"), String::new());
        all.register("calls", "Calls, by method and outcome", self.calls);
        all.register("latency_seconds", "The slowest call of each request", self.latency);
        all.register("budget_spent", "Requests past the daily budget", self.budget_spent);
        if let Ok(Health { freshness, status, .. }) =
            Health::check(&RequestContext::new(resolver)).await
        {
            let gauges = [
                (
                    "index_lag_blocks",
                    "How far the index trails the node",
                    status.sync.map(|it| it.lag()),
                ),
                ("index_age_seconds", "The age of the newest indexed block", freshness.age),
            ];
            for (name, help, value) in gauges {
                value.inspect(|value| all.register(name, help, ConstGauge::new(*value)));
            }
        }
        encode(&mut text, &all).ok();
        text
    }
}
