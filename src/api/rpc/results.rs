//! Runs a call and writes its `result`. Stored JSON is copied in, never parsed.

use serde_json::json;

use super::method::Dialect;
use super::params::Call;
use crate::did::Quantity;
use crate::resolver::search::Page;
use crate::resolver::{Budget, Progress, Resolution, ResolveError, Status, View};
use crate::util::json::to_json;

const OPENRPC: &str = include_str!("openrpc.json");

pub(super) async fn write(
    view: &View,
    call: Call,
    budget: &mut Budget,
    out: &mut String,
) -> Result<(), ResolveError> {
    budget.require_room()?;
    // The rarer calls are boxed, so that a resolve does not carry their state.
    match call {
        Call::Resolve { did, depth, block, dialect } => {
            write_resolution(out, &view.resolve(&did, &depth, block, budget).await?, dialect);
        }
        Call::Query(search) => write_page(out, &Box::pin(view.search(&search, budget)).await?),
        Call::ResolveCredential { id, issuer } => {
            let resolving = Box::pin(view.resolve_credential(&id, issuer.as_ref(), budget));
            let (is_revoked, transactions) = resolving.await?;
            let status = match (is_revoked, transactions.is_empty()) {
                (true, _) => "2",
                (false, true) => "3",
                (false, false) => "0",
            };
            out.extend([r#"{"id":"#, &to_json(&id), r#","status":"#, status]);
            if !transactions.is_empty() {
                write_list(out, "transaction", transactions.iter());
            }
            out.push('}');
        }
        Call::ListCredentials { owner, skip, limit } => {
            let ids = Box::pin(view.list_credentials(&owner, skip, limit, budget)).await?;
            out.extend([r#"{"did":"#, &to_json(&owner)]);
            write_list(out, "credentials", ids.iter());
            out.push('}');
        }
        Call::BlockNumber => {
            out.push_str(&to_json(&Quantity(Box::pin(view.block_number()).await?)))
        }
        Call::ChainId => out.push_str(&to_json(&Quantity(Box::pin(view.chain_id()).await?))),
        Call::NetVersion => out.push_str(&to_json(&Box::pin(view.chain_id()).await?.to_string())),
        Call::Syncing => match Box::pin(view.progress()).await? {
            Some(Progress { indexed, head }) => {
                let [first, indexed, head] = [0, indexed, head].map(Quantity);
                let progress =
                    json!({"startingBlock": first, "currentBlock": indexed, "highestBlock": head});
                out.push_str(&progress.to_string());
            }
            None => out.push_str("false"),
        },
        Call::Discover => {
            budget.send([OPENRPC])?;
            out.push_str(OPENRPC.trim_end());
        }
    }
    Ok(())
}

fn write_resolution(out: &mut String, resolution: &Resolution, dialect: Dialect) {
    let status = match (resolution.status, dialect) {
        (Status::Valid, _) | (Status::Expired, Dialect::Node) => "0",
        (Status::Expired, Dialect::Spec) => "1",
        (Status::Deactivated, _) => "2",
        (Status::Unknown, _) => "3",
    };
    // A DID holds nothing that JSON would escape.
    out.extend([r#"{"did":""#, &resolution.did, r#"","status":"#, status]);
    if resolution.status != Status::Unknown {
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
    const ROOM_TO_CLOSE: usize = 64;
    out.reserve(items.clone().map(|item| item.len() + 1).sum::<usize>() + ROOM_TO_CLOSE);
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
