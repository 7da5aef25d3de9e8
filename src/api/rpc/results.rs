//! Runs a call and writes its `result`. Stored JSON is copied in, never parsed.

use serde::Serialize;
use serde_json::json;

use super::method::Dialect;
use super::params::RpcCall;
use super::shared_view::SharedView;
use crate::did::{DidStatus, Quantity};
use crate::resolver::credential::Credentials;
use crate::resolver::health::{Health, Progress, chain_id};
use crate::resolver::identity::{self, Resolution};
use crate::resolver::search::{self, Page};
use crate::resolver::{Budget, RequestContext, ResolveError};
use crate::util::json::to_json;

const OPENRPC: &str = include_str!("openrpc.json");

pub(super) async fn write(
    resolver: &RequestContext,
    view: &mut SharedView,
    call: &RpcCall,
    budget: &mut Budget,
    out: &mut String,
) -> Result<(), ResolveError> {
    // Opened only if it is awaited.
    let view = view.open(resolver, call);
    // The rarer calls are boxed, so that a resolve does not carry their state.
    match call {
        RpcCall::Resolve { did, depth, block: None, dialect } => {
            write_resolution(
                out,
                &identity::resolve(view.await?, did, depth, budget).await?,
                *dialect,
            );
        }
        RpcCall::Resolve { did, depth, block: Some(block), dialect } => {
            let resolving = identity::resolve_at(view.await?, *block, did, depth, budget);
            write_resolution(out, &Box::pin(resolving).await?, *dialect);
        }
        RpcCall::Query(search) => {
            let start = search.start()?;
            write_page(out, &Box::pin(search::search(view.await?, search, &start, budget)).await?);
        }
        RpcCall::ResolveCredential { id, issuer } => {
            let credentials = Box::new(Credentials::new(view.await?));
            let found = Box::pin(credentials.status(id, issuer.as_ref())).await?;
            let status = match (&found.revocation, &found.declaration) {
                (Some(_), _) => "2",
                (None, Some(_)) => "0",
                (None, None) => "3",
            };
            let transactions =
                to_json_within(found.revocation.iter().chain(&found.declaration), budget)?;
            out.extend([r#"{"id":"#, &to_json(&id), r#","status":"#, status]);
            if !transactions.is_empty() {
                write_list(out, "transaction", transactions.iter());
            }
            out.push('}');
        }
        RpcCall::ListCredentials { owner, skip, limit } => {
            let ids = Box::pin(view.await?.declared_by(owner, *skip, *limit)).await?;
            out.extend([r#"{"did":"#, &to_json(&owner)]);
            write_list(out, "credentials", to_json_within(ids.iter(), budget)?.iter());
            out.push('}');
        }
        RpcCall::BlockNumber => {
            out.push_str(&to_json(&Quantity(Box::pin(view.await?.head()).await?)))
        }
        RpcCall::ChainId => {
            out.push_str(&to_json(&Quantity(Box::pin(chain_id(view.await?)).await?)))
        }
        RpcCall::NetVersion => {
            out.push_str(&to_json(&Box::pin(chain_id(view.await?)).await?.to_string()))
        }
        RpcCall::Syncing => match Box::pin(Health::check(resolver)).await?.progress() {
            Some(Progress { indexed, head }) => {
                let [first, indexed, head] = [0, indexed, head].map(Quantity);
                let progress =
                    json!({"startingBlock": first, "currentBlock": indexed, "highestBlock": head});
                out.push_str(&progress.to_string());
            }
            None => out.push_str("false"),
        },
        RpcCall::Discover => {
            budget.reserve([OPENRPC])?;
            out.push_str(OPENRPC.trim_end());
        }
    }
    Ok(())
}

/// The items as JSON, if the response has space for all of them.
fn to_json_within(
    items: impl Iterator<Item = impl Serialize>,
    budget: &mut Budget,
) -> Result<Vec<String>, ResolveError> {
    let texts = Vec::from_iter(items.map(|item| to_json(&item)));
    budget.reserve(texts.iter().map(String::as_str))?;
    Ok(texts)
}

fn write_resolution(out: &mut String, resolution: &Resolution, dialect: Dialect) {
    let status = match (resolution.status, dialect) {
        (DidStatus::Valid, _) | (DidStatus::Expired, Dialect::Node) => "0",
        (DidStatus::Expired, Dialect::Spec) => "1",
        (DidStatus::Deactivated, _) => "2",
        (DidStatus::Unknown, _) => "3",
    };
    // A DID holds nothing that JSON would escape.
    out.extend([r#"{"did":""#, &resolution.did, r#"","status":"#, status]);
    if resolution.status != DidStatus::Unknown {
        write_list(out, "transaction", resolution.entries.iter().map(|entry| &entry.json));
    }
    close(out, resolution.next.as_deref());
}

fn write_page(out: &mut String, page: &Page) {
    let Page { count, skip, limit, documents, next } = page;
    out.push_str(&format!(r#"{{"count":{count},"skip":{skip},"limit":{limit}"#));
    write_list(out, "document", documents.iter());
    close(out, next.as_deref());
}

fn write_list<'a>(out: &mut String, name: &str, items: impl Iterator<Item = &'a String> + Clone) {
    const CLOSING_BYTES: usize = 64;
    out.reserve(items.clone().map(|item| item.len() + 1).sum::<usize>() + CLOSING_BYTES);
    out.extend([",\"", name, "\":["]);
    for (position, item) in items.enumerate() {
        out.extend([if position == 0 { "" } else { "," }, item]);
    }
    out.push(']');
}

fn close(out: &mut String, next: Option<&str>) {
    if let Some(next) = next {
        out.extend([r#","next":"#, &to_json(&next)]);
    }
    out.push('}');
}
