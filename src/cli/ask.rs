//! `resolve` and `query`: the JSON-RPC methods, without a server.

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::{Result, anyhow};
use serde_json::{Value, json};

use super::arguments::{Query, ReadOptions, Resolve, StorageOptions};
use super::progress::say;
use super::{UsageError, pasted};
use crate::api::rpc::{self, Method};
use crate::api::{ApiError, Kind};
use crate::did::{BlockHash, Did, Quantity};
use crate::resolver::{BlockId, Depth, Resolver, Status, View};
use crate::util::clock::Clock;

pub(super) async fn resolve(
    storage: &StorageOptions,
    clock: Clock,
    options: Resolve,
) -> Result<()> {
    let block = options.block.map(|block| match (block.parse(), block.parse::<BlockHash>()) {
        (Ok(number), _) => json!(Quantity(number)),
        (_, Ok(hash)) => json!({"blockHash": hash}),
        _ => json!(block),
    });
    let did = pasted::unwrap(&options.did);
    let params = json!({"did": did, "all": options.all, "block": block});
    let (view, result) = ask(storage, clock, &options.reading, Method::ResolveDid, &params).await?;
    if let Ok(did) = did.parse()
        && let Some(hint) = pasted::hint(&did)
        && is_unknown(&view, &did).await
    {
        say(hint);
    }
    Ok(writeln!(io::stdout(), "{result}")?)
}

async fn is_unknown(view: &View, did: &Did) -> bool {
    let found = view.resolve(did, &Depth::Newest, BlockId::Latest, &mut view.budget()).await;
    found.is_ok_and(|found| found.status == Status::Unknown)
}

pub(super) async fn query(storage: &StorageOptions, clock: Clock, options: Query) -> Result<()> {
    let Query { filter, query, service, credential, skip, limit, cursor, reading } = options;
    let params = json!({
        "query": filter.or(query),
        "service": service,
        "credential": credential,
        "skip": skip,
        "limit": limit,
        "cursor": cursor,
    });
    let (_, result) = ask(storage, clock, &reading, Method::Query, &params).await?;
    Ok(writeln!(io::stdout(), "{result}")?)
}

/// The JSON of the result, and the view that gave it.
async fn ask(
    storage: &StorageOptions,
    clock: Clock,
    reading: &ReadOptions,
    method: Method,
    params: &Value,
) -> Result<(View, String)> {
    let call =
        rpc::read_call(method, Some(&serde_json::value::to_raw_value(params)?)).map_err(explain)?;
    let view = view(storage, clock, reading).await?;
    let result = rpc::result_of(&view, call).await.map_err(explain)?;
    warn_if_stale(&view);
    Ok((view, result))
}

pub(super) async fn view(
    storage: &StorageOptions,
    clock: Clock,
    reading: &ReadOptions,
) -> Result<View> {
    let opened = storage.open_existing().await?;
    Ok(View::new(Arc::new(Resolver::new(
        opened.store,
        clock,
        None,
        reading.settings(0, opened.is_emulated),
    ))))
}

pub(super) fn warn_if_stale(view: &View) {
    if view.provenance().is_some_and(|provenance| provenance.is_stale) {
        say("warning: the store is behind the chain; `sync` brings it up to date");
    }
}

pub(super) fn explain(error: impl Into<ApiError>) -> anyhow::Error {
    let error = error.into();
    let problems = error
        .details
        .iter()
        .map(|detail| format!("{}: {}", detail.path.trim_start_matches("params."), detail.message));
    match error.kind {
        Kind::Validation => UsageError(Vec::from_iter(problems).join("; ")).into(),
        Kind::Unavailable => anyhow!(
            "{}; run `sync` or a whole `import`, or see --allow-stale and --max-age",
            error.message
        ),
        _ => anyhow!(error.cause.unwrap_or(error.message)),
    }
}
