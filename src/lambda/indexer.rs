//! The function that follows the chain. A schedule starts it each minute.

use std::process::ExitCode;
use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use lambda_runtime::{Error, LambdaEvent, service_fn};
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::{environment, metrics, variable};
use crate::ingest::ReadRules;
use crate::ingest::sync::Indexer;
use crate::node::CallPolicy;
use crate::resolver::MEBIBYTE;
use crate::store::RetryPolicy;
use crate::util::clock::Clock;

/// A little over the schedule's minute, so that the next run is waiting when this one ends.
const RUN_SECONDS: u64 = 62;
const SMALLEST_MEGABYTES: usize = 128;
/// The time kept before the deadline for saving the checkpoint and releasing the lease.
const MARGIN: Duration = Duration::from_secs(10);

#[derive(PartialEq, Eq)]
enum Mode {
    /// Each run waits for new blocks until the next one begins.
    Continuous,
    /// Each run ends at the head.
    EachMinute,
}

impl FromStr for Mode {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "Continuous" => Ok(Self::Continuous),
            "EachMinute" => Ok(Self::EachMinute),
            _ => Err("must be Continuous or EachMinute"),
        }
    }
}

/// Runs the indexer function until Lambda stops it.
pub fn main() -> ExitCode {
    super::run(async {
        let nodes =
            environment::nodes(CallPolicy::INDEXING).await?.ok_or("set DID_RESOLVER_NODE_URL")?;
        let store = environment::store(RetryPolicy::SERVING)?;
        let rules = ReadRules {
            trusted: variable::optional("DID_RESOLVER_TRUST_BLOCKS")?.unwrap_or_default(),
            every_block: variable::optional("DID_RESOLVER_EVERY_BLOCK")?.unwrap_or(false),
        };
        let mode = variable::optional("DID_RESOLVER_INDEXER_MODE")?.unwrap_or(Mode::Continuous);
        let megabytes: Option<usize> = variable::optional("AWS_LAMBDA_FUNCTION_MEMORY_SIZE")?;
        let indexer = Indexer {
            memory: megabytes.unwrap_or(SMALLEST_MEGABYTES).saturating_mul(MEBIBYTE),
            rules,
            is_periodic: mode == Mode::EachMinute,
            ..Indexer::new(store, nodes, true)
        };
        let clock = environment::clock()?;
        let seconds = variable::optional("DID_RESOLVER_RUN_SECONDS")?.unwrap_or(RUN_SECONDS);
        let store_name = environment::store_name()?;
        lambda_runtime::run(service_fn(|event: LambdaEvent<Value>| {
            let left =
                event.context.deadline().duration_since(SystemTime::now()).unwrap_or_default();
            let time = (left - MARGIN.min(left / 3)).min(Duration::from_secs(seconds));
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
