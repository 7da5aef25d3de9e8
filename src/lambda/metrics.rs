//! The indexer's metrics, written as log lines in CloudWatch's [embedded format].
//!
//! [embedded format]: https://docs.aws.amazon.com/AmazonCloudWatch/latest/monitoring/CloudWatch_Embedded_Metric_Format_Specification.html

use serde_json::{Value, json};

use crate::did::Time;
use crate::ingest::sync::Summary;
use crate::store::SyncState;

const NAMESPACE: &str = "ElastosDidResolver";

/// `store_name` is the value of the `Store` dimension.
pub(super) fn report_sync(store_name: &str, state: &SyncState, summary: &Summary, now: Time) {
    let newest = Time::from_seconds(state.checkpoint().map_or(0, |block| block.time));
    let values = [
        ("SyncLag", "Count", json!(state.lag())),
        ("IndexAge", "Seconds", json!(now.seconds_since(newest))),
        ("Blocks", "Count", json!(summary.blocks)),
        ("Transactions", "Count", json!(summary.transactions)),
        ("Undecodable", "Count", json!(summary.undecodable)),
        ("Orphaned", "Count", json!(summary.orphaned)),
        ("Disagreements", "Count", json!(state.disagreements.len())),
    ];
    let mut line = json!({"head": state.head});
    let metrics: Value =
        values.iter().map(|(name, unit, _)| json!({"Name": name, "Unit": unit})).collect();
    line["_aws"] = json!({
        "Timestamp": jiff::Timestamp::now().as_millisecond(),
        "CloudWatchMetrics": [{"Namespace": NAMESPACE, "Dimensions": [["Store"]], "Metrics": metrics}],
    });
    line["Store"] = json!(store_name);
    for (name, _, value) in values {
        line[name] = value;
    }
    crate::util::logging::print_line(&line);
}
