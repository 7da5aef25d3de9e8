//! The bodies of the answers. What is not known is `null`.

use serde_json::{Value, json};

use crate::api::error::ApiError;
use crate::did::{Operation, Quantity, excerpt};
use crate::resolver::activity::{Activity, Block};
use crate::resolver::cursor;
use crate::store::{Canonicity, Entry};

pub(super) fn transaction(entry: &Entry) -> Result<Value, ApiError> {
    let operation = entry.operation()?;
    let mut body = summary(entry, &operation);
    body["operation"] = json!(operation);
    Ok(body)
}

pub(super) fn block(block: &Block) -> Result<Value, ApiError> {
    let known = block.known.as_ref();
    let body = json!({
        "blockNumber": block.number.map(Quantity),
        "blockHash": known.and_then(|known| known.hash),
        "timestamp": known.map(|known| known.time),
        "canonical": known.is_none_or(|known| known.canonicity == Canonicity::Canonical),
        "earlier": block.earlier.map(Quantity),
        "later": block.later.map(Quantity),
    });
    with_activity(body, &block.activity)
}

pub(super) fn with_activity(
    mut body: Value,
    Activity { entries, next }: &Activity,
) -> Result<Value, ApiError> {
    let summaries = entries.iter().map(|entry| Ok(summary(entry, &entry.operation()?)));
    body["transactions"] = summaries.collect::<Result<_, ApiError>>()?;
    if let Some(next) = next {
        body["next"] = json!(cursor::encode(next.as_str(), None));
    }
    Ok(body)
}

fn summary(entry: &Entry, operation: &Operation) -> Value {
    json!({
        "txid": entry.txid,
        "timestamp": entry.timestamp,
        "blockNumber": entry.placement.number.map(Quantity),
        "blockHash": entry.placement.hash,
        "id": entry.id,
        "kind": excerpt(&operation.header.operation),
        "standing": match entry.canonicity {
            Canonicity::Orphaned { .. } => "orphaned",
            Canonicity::Canonical if entry.is_void() => "void",
            Canonicity::Canonical => "canonical",
        },
    })
}
