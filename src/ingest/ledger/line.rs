//! A ledger line: the specification's transaction object, optionally with its block.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::trailer::{ExportTrailer, Seed};
use crate::did::{
    BlockHash, Content, Operation, Placement, Quantity, Time, Transaction, Txid, excerpt,
};
use crate::store::{Canonicity, Origin, Record};
use crate::util::json::to_json;

/// The chain allows 600 KiB, which is 800 KiB in Base64.
pub const MAX_TRANSACTION_BYTES: usize = 1024 * 1024;

#[derive(Debug, Default)]
pub struct Line {
    /// `None` for an export's trailer.
    pub record: Option<Record>,
    /// Set on an export's first line: how many transactions the export has.
    pub export_size: Option<u64>,
    pub trailer: Option<ExportTrailer>,
    pub origin: Origin,
}

/// With `export_size`, the line is marked as the first of an export of that many transactions.
pub fn to_line(record: &Record, export_size: Option<u64>) -> String {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct Written<'a> {
        txid: &'a Txid,
        timestamp: Time,
        #[serde(skip_serializing_if = "Option::is_none")]
        block_number: Option<Quantity>,
        #[serde(skip_serializing_if = "Option::is_none")]
        block_hash: Option<BlockHash>,
        #[serde(skip_serializing_if = "Option::is_none")]
        transaction_index: Option<Quantity>,
        #[serde(skip_serializing_if = "Option::is_none")]
        orphaned: Option<bool>,
        #[serde(skip_serializing_if = "Option::is_none")]
        follows_block: Option<BlockHash>,
        #[serde(skip_serializing_if = "Option::is_none")]
        undecodable: Option<&'a str>,
        operation: &'a Operation,
        #[serde(skip_serializing_if = "Option::is_none")]
        start_of_export: Option<u64>,
    }
    let Transaction { txid, timestamp, operation, placement, content } = &record.transaction;
    to_json(&Written {
        txid,
        timestamp: *timestamp,
        block_number: placement.number.map(Quantity),
        block_hash: placement.hash,
        transaction_index: placement.index.map(Quantity),
        orphaned: (!record.is_canonical()).then_some(true),
        follows_block: match record.canonicity {
            Canonicity::Orphaned { follows } => follows,
            Canonicity::Canonical => None,
        },
        undecodable: match content {
            Content::Undecodable { subject } => Some(subject),
            _ => None,
        },
        operation,
        start_of_export: export_size,
    })
}

/// Parses a transaction, a trailer, or a saved response, result or page with any number of
/// transactions.
pub(super) fn parse(value: &Value) -> Vec<Result<Line, String>> {
    let result = value.get("result").unwrap_or(value);
    match result.get("transaction") {
        _ if value.get("operation").is_some() => vec![read(value)],
        _ if value.get("endOfExport").is_some() => {
            let origin = origin_of(value);
            let to_line = |trailer| Line { trailer: Some(trailer), origin, ..Line::default() };
            let damaged = |error| format!("the export's last line is damaged: {error}");
            vec![ExportTrailer::deserialize(value).map(to_line).map_err(damaged)]
        }
        None if let Some(page_of_feed) = value["transactions"].as_array() => {
            page_of_feed.iter().map(read).collect()
        }
        // A response gives the newest first.
        Some(Value::Array(transactions)) => transactions.iter().rev().map(read).collect(),
        None | Some(Value::Null) if result.get("status") == Some(&3.into()) => Vec::new(),
        None if result.get("did").is_some() && result.get("credentials").is_some() => Vec::new(),
        _ if value.get("error").is_some_and(Value::is_object) => {
            vec![Err("a saved response that is an error".into())]
        }
        _ => vec![read(value)],
    }
}

pub(super) fn read(value: &Value) -> Result<Line, String> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase", expecting = "an object")]
    struct Read {
        txid: Txid,
        timestamp: Time,
        block_number: Option<Quantity>,
        block_hash: Option<BlockHash>,
        follows_block: Option<BlockHash>,
        operation: Operation,
    }
    let Read { txid, timestamp, block_number, block_hash, follows_block, operation } =
        serde_path_to_error::deserialize(value).map_err(|error| excerpt(&error.to_string()))?;
    if timestamp.seconds() < 0 {
        return Err("timestamp: is before 1970".into());
    }
    let placement = Placement {
        number: block_number.map(|Quantity(number)| number),
        hash: block_hash,
        index: Quantity::deserialize(&value["transactionIndex"]).ok().map(|Quantity(index)| index),
    };
    let content = match value["undecodable"].as_str() {
        Some(subject) => Content::decode_again(subject, &operation),
        None => {
            Content::decode(&operation).map_err(|error| error.within("operation").to_string())?
        }
    };
    let canonicity = match value.get("orphaned") {
        Some(Value::Bool(true)) => Canonicity::Orphaned { follows: follows_block },
        _ => Canonicity::Canonical,
    };
    let transaction = Transaction { txid, timestamp, operation, placement, content };
    // An export with no trailer may carry its checkpoint on its last transaction.
    let seed = value.get("checkpoint").and_then(|seed| Seed::deserialize(seed).ok());
    let trailer = seed.map(|seed| ExportTrailer {
        lines: seed.lines,
        is_complete: true,
        seed: Some(seed),
        as_of: None,
    });
    let export_size = value.get("startOfExport").and_then(Value::as_u64);
    let record = Some(Record::new(transaction, canonicity));
    Ok(Line { record, export_size, trailer, origin: origin_of(value) })
}

/// Marks each line that comes from a sandbox, since a line can be copied alone.
pub fn with_origin(mut line: String, origin: Origin) -> String {
    if origin == Origin::Sandbox {
        line.insert_str(1, r#""sandbox":true,"#);
    }
    line
}

fn origin_of(line: &Value) -> Origin {
    if line["sandbox"] == true { Origin::Sandbox } else { Origin::Chain }
}
