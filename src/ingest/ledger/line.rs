//! A ledger line: the specification's transaction object, optionally with its block.

use std::fmt::Display;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::trailer::{ExportTrailer, Seed};
use crate::did::{
    BlockHash, Content, Header, Operation, OperationProof, Placement, Quantity, Time, Transaction,
    Txid,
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

/// Parses a transaction, a trailer, or a saved response or result with any number of transactions.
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
    let line = Members(value);
    let (txid, timestamp) = (line.required("txid")?, line.required::<Time>("timestamp")?);
    if timestamp.seconds() < 0 {
        return Err("timestamp: is before 1970".into());
    }
    let placement = Placement {
        number: line.optional("blockNumber")?.map(|Quantity(number)| number),
        hash: line.optional("blockHash")?,
        index: line.optional("transactionIndex").ok().flatten().map(|Quantity(index)| index),
    };
    let operation = read_operation(&line)?;
    let content = match line.optional::<String>("undecodable").ok().flatten() {
        Some(subject) => Content::decode_again(&subject, &operation),
        None => {
            Content::decode(&operation).map_err(|error| error.within("operation").to_string())?
        }
    };
    let canonicity = match value.get("orphaned") {
        Some(Value::Bool(true)) => Canonicity::Orphaned { follows: line.optional("followsBlock")? },
        _ => Canonicity::Canonical,
    };
    let transaction = Transaction { txid, timestamp, operation, placement, content };
    // The release of format 1 put a synced store's checkpoint on its export's last transaction.
    let seed = value.get("checkpoint").and_then(|seed| Seed::deserialize(seed).ok());
    let trailer = seed.map(|seed| ExportTrailer {
        lines: seed.lines,
        is_complete: true,
        seed: Some(seed),
        as_of: None,
    });
    let export_size = value.get("startOfExport").and_then(Value::as_u64);
    let record = Some(Record { transaction, canonicity });
    Ok(Line { record, export_size, trailer, origin: origin_of(value) })
}

/// Adds the newline, and marks every line of a sandbox's export, since a line can be copied alone.
pub fn finish_line(mut line: Vec<u8>, origin: Origin) -> Vec<u8> {
    if origin == Origin::Sandbox {
        line.splice(..1, br#"{"sandbox":true,"#.iter().copied());
    }
    line.push(b'\n');
    line
}

fn origin_of(line: &Value) -> Origin {
    if line["sandbox"] == true { Origin::Sandbox } else { Origin::Chain }
}

fn read_operation(line: &Members<'_>) -> Result<Operation, String> {
    if line.get("operation").is_none() {
        return Err("operation: is required".into());
    }
    Ok(Operation {
        header: Header {
            specification: line.required("operation.header.specification")?,
            operation: line.required("operation.header.operation")?,
            previous_txid: line.optional("operation.header.previousTxid")?,
            ticket: line.optional("operation.header.ticket")?,
        },
        payload: line.required("operation.payload")?,
        proof: OperationProof {
            kind: line.optional("operation.proof.type")?,
            verification_method: line.required("operation.proof.verificationMethod")?,
            signature: line.required("operation.proof.signature")?,
        },
    })
}

/// Reads strings by their dotted paths.
struct Members<'a>(&'a Value);

impl Members<'_> {
    fn get(&self, path: &str) -> Option<&Value> {
        path.split('.')
            .try_fold(self.0, |value, name| value.get(name))
            .filter(|value| !value.is_null())
    }

    fn optional<T: FromStr<Err: Display>>(&self, path: &str) -> Result<Option<T>, String> {
        match self.get(path) {
            None => Ok(None),
            Some(Value::String(text)) => {
                text.parse().map(Some).map_err(|error| format!("{path}: {error}"))
            }
            Some(_) => Err(format!("{path}: must be a string")),
        }
    }

    fn required<T: FromStr<Err: Display>>(&self, path: &str) -> Result<T, String> {
        self.optional(path)?.ok_or_else(|| format!("{path}: is required"))
    }
}
