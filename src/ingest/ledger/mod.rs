//! Ledger files: their encodings, their framing and their lines.

mod decode;
mod line;
mod split;
mod trailer;

use std::io::{self, Read};

pub use line::{Line, MAX_TRANSACTION_BYTES, finish_line, to_line};
pub use trailer::{ExportTrailer, Seed};

use super::{IngestError, Result};
use crate::store::Record;

/// Yields each transaction of a file, or why it cannot be read, with its line number.
pub fn read<'a>(input: impl Read + 'a) -> impl Iterator<Item = (u64, Result<Line, String>)> + 'a {
    split::Splitter::new(decode::as_utf8(input)).flat_map(|(number, value)| {
        let lines = value.map_or_else(|cause| vec![Err(cause)], |json| line::parse(&json));
        lines.into_iter().map(move |line| (number, line))
    })
}

/// Reads back what [`to_line`] wrote.
pub(super) fn from_own_line(line: &[u8]) -> Result<Record> {
    let line = line::parse(line).pop().unwrap_or_else(|| Ok(Line::default()));
    let record = line.and_then(|line| line.record.ok_or_else(|| "a line is gone".into()));
    record.map_err(|cause| IngestError::Spool(io::Error::other(cause)))
}
