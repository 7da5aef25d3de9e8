//! `GET /health` and `GET /ready`

use axum::http::StatusCode;
use axum::http::header::CACHE_CONTROL;
use axum::response::{IntoResponse, Response};
use futures_util::future::try_join;
use serde_json::{Value, json};

use super::context::HttpContext;
use super::error::{ApiError, ErrorKind};
use super::json_response;
use crate::did::{Network, Time};
use crate::resolver::IndexStatus;
use crate::resolver::health::{Health, try_login_write, undecodable_count};
use crate::store::{Disagreement, Origin, Stuck, SyncState};

pub(super) async fn health(context: HttpContext) -> Response {
    report(context, "health", false).await
}

pub(super) async fn ready(context: HttpContext) -> Response {
    report(context, "ready", true).await
}

async fn report(mut context: HttpContext, route: &'static str, must_be_ready: bool) -> Response {
    let check = try_join(Health::check(&context.resolver), undecodable_count(&context.resolver));
    let health = context.within_deadline(check).await;
    context.record(route, health.as_ref().err());
    let unavailable = |message| ApiError::new(ErrorKind::Unavailable, message);
    let Ok((health, undecodable)) = health else {
        let response = context.failure(&unavailable("The store does not answer."));
        return context.finish(response);
    };
    let (mut body, mut status) = (describe(&health, undecodable), StatusCode::OK);
    let why_not_ready = if !must_be_ready {
        None
    } else if health.freshness.status != IndexStatus::Current {
        Some("The index is not current.")
    } else {
        let trial = context.within_deadline(try_login_write(&context.resolver)).await;
        let failure = trial.map_err(|error| error.cause.map(|cause| cause.1)).err();
        failure.map(|cause| {
            tracing::error!(cause, "logins cannot be stored");
            "Logins cannot be stored. The disk may be full."
        })
    };
    if let Some(error) = why_not_ready.map(unavailable) {
        (body["error"], status) = (error.envelope(&context.trace_id), error.kind.status());
    }
    let response = json_response(status, body.to_string());
    context.finish(([(CACHE_CONTROL, "no-store")], response).into_response())
}

fn describe(health: &Health, undecodable: u64) -> Value {
    let mut body = json!({
        "status": match health.freshness.status {
            IndexStatus::Empty => "empty",
            IndexStatus::Syncing => "syncing",
            IndexStatus::Stale => "stale",
            IndexStatus::Current => "ok",
        },
        "version": env!("CARGO_PKG_VERSION"),
        "undecodable": undecodable,
        "revision": health.status.revision,
    });
    if health.status.migration.is_some() {
        body["migrating"] = json!(true);
    }
    if health.status.origin == Origin::Sandbox {
        body["sandbox"] = json!(true);
    }
    if health.status.sync.is_some() || health.freshness.age.is_some() {
        body["age"] = json!(health.freshness.age);
    }
    if let Some(sync) = &health.status.sync {
        body["chainId"] = json!(sync.chain_id);
        body["network"] =
            json!(sync.chain().genesis.map(|genesis| Network::of(genesis).to_string()));
        body["indexedBlock"] = json!(sync.checkpoint().map(|checkpoint| checkpoint.number));
        body["indexedAt"] =
            json!(sync.checkpoint().map(|checkpoint| Time::from_seconds(checkpoint.time)));
        body["headBlock"] = json!(sync.head);
        body["lag"] = json!(sync.lag());
        body["caughtUp"] = json!(sync.caught_up);
        body["checkedAt"] = json!(sync.has_synced().then(|| Time::from_seconds(sync.checked_at)));
        describe_trust(sync, &mut body);
    }
    // A store that only imports have filled does not need its indexer.
    let needs_sync =
        health.status.own_sync().is_some() || health.freshness.status != IndexStatus::Current;
    if let Some(Stuck { since, cause }) = health.status.stuck.as_ref().filter(|_| needs_sync) {
        body["stuck"] = json!({"since": Time::from_seconds(*since), "cause": cause});
    }
    body
}

/// How far the blocks are checked and witnessed.
fn describe_trust(sync: &SyncState, body: &mut Value) {
    body["blocksChecked"] = json!(sync.checks.is_some());
    if let Some(checks) = sync.checks {
        body["checkedFromBlock"] = json!(checks.first_block);
        body["uncheckedBlocks"] = json!(checks.unchecked);
    }
    if let Some(block) = sync.witnessed {
        body["witnessedBlock"] = json!(block);
    }
    if !sync.disagreements.is_empty() {
        let describe = |Disagreement { node, block, outvoted }: &Disagreement| json!({"node": node, "block": block, "outvoted": outvoted});
        body["disagreements"] = sync.disagreements.iter().map(describe).collect();
    }
}
