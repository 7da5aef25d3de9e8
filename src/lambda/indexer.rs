//! The function that follows the chain. A schedule starts it each minute.

use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use lambda_runtime::{Error, LambdaEvent, service_fn};
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::environment::{Environment, IndexerMode};
use super::metrics;
use crate::ingest::sync::Indexer;
use crate::node::CallPolicy;
use crate::resolver::MEBIBYTE;
use crate::util::clock::Clock;

/// The time kept before the deadline for saving the checkpoint and releasing the lease.
const MARGIN: Duration = Duration::from_secs(10);

/// Runs the indexer function until Lambda stops it.
pub fn main() -> ExitCode {
    super::run(async {
        let environment = Environment::read()?;
        let nodes = environment.nodes(CallPolicy::INDEXING).await?;
        let nodes = nodes.ok_or("set DID_RESOLVER_NODE_URL")?;
        let indexer = Indexer {
            memory: environment.megabytes as usize * MEBIBYTE,
            rules: environment.following.blocks.rules(),
            is_periodic: environment.indexer_mode == IndexerMode::EachMinute,
            ..Indexer::new(environment.store()?, nodes, true)
        };
        let (clock, store_name) = (environment.time.clock(), environment.table_prefix.to_string());
        lambda_runtime::run(service_fn(|event: LambdaEvent<Value>| {
            let left =
                event.context.deadline().duration_since(SystemTime::now()).unwrap_or_default();
            let time =
                (left - MARGIN.min(left / 3)).min(Duration::from_secs(environment.run_seconds));
            index_for(time, indexer.clone(), &clock, &store_name)
        }))
        .await
    })
}

async fn index_for(
    time: Duration,
    mut indexer: Indexer,
    clock: &Clock,
    store_name: &str,
) -> Result<Value, Error> {
    // Only a run that has heard from a node reports metrics, since a stale lag would hide a dead
    // node. The alarms treat missing data as a breach.
    let latest_state = Arc::new(Mutex::new(None));
    let recorder = latest_state.clone();
    indexer.on_progress = Arc::new(move |state| *recorder.lock() = Some(state.clone()));
    let summary = indexer.run(tokio::time::sleep(time)).await.map_err(|error| error.to_string())?;
    let state = latest_state.lock().take();
    if let Some(state) = &state {
        metrics::report_sync(store_name, state, &summary, indexer.is_periodic, clock.now());
    }
    Ok(json!({
        "indexedBlock": state.as_ref().and_then(|state| state.checkpoint()).map(|it| it.number),
        "lag": state.as_ref().map(|state| state.lag()),
        "blocks": summary.blocks,
        "transactions": summary.transactions,
    }))
}
