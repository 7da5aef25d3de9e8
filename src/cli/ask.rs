//! `resolve` and `query`: the JSON-RPC methods, as commands.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::arguments::{Query, Resolve, StorageOptions};
use super::client::{Client, ResolveResult, usage_error};
use super::{UsageError, pasted};
use crate::api::ErrorKind;
use crate::api::rpc::{self, Method};
use crate::did::{BlockHash, Quantity};
use crate::util::clock::Clock;
use crate::util::json::to_json;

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
    let (did, _) = pasted::split(&options.did);
    let params = json!({"did": did, "all": options.all, "block": block});
    validate(Method::ResolveDid, &params)?;
    let client = Client::open_or_ask_node(storage, clock, &options.source).await?;
    let found: ResolveResult<Box<RawValue>> = client.resolve(params).await?;
    if !found.exists() {
        pasted::hint_if_mistyped(&did.parse()?);
    }
    Ok(writeln!(io::stdout(), "{}", to_json(&found))?)
}

pub(super) async fn query(storage: &StorageOptions, clock: Clock, options: Query) -> Result<()> {
    let Query { filter, query, service, credential, skip, limit, cursor, source } = options;
    let filter = filter.or(query);
    ensure!(
        !filter.as_ref().is_some_and(|text| text.chars().all(char::is_alphanumeric)),
        UsageError(
            "a filter starts with `{`; to search by type, use --service or --credential".into()
        )
    );
    let params = json!({
        "query": filter,
        "service": service,
        "credential": credential,
        "skip": skip,
        "limit": limit,
        "cursor": cursor,
    });
    validate(Method::Query, &params)?;
    let client = Client::open(storage, clock, &source).await?;
    let page = client.query(&params).await?;
    Ok(writeln!(io::stdout(), "{page}")?)
}

/// Finds a mistake in the arguments before a source is opened, which may fail too.
fn validate(method: Method, params: &Value) -> Result<()> {
    match rpc::read_call(method, Some(&params.to_string()), &mut Default::default()) {
        Err(error) if error.kind == ErrorKind::Validation => Err(usage_error(&error.details)),
        _ => Ok(()),
    }
}
