//! Ledger files: their encodings, their framing and their lines.

mod decode;
mod line;
mod other_file;
mod split;
mod trailer;

use std::io::{self, Read};

pub use line::{Line, MAX_TRANSACTION_BYTES, finish_line, to_line};
pub use trailer::{ExportTrailer, Seed};

use super::{IngestError, Result};
use crate::store::Record;

/// A line's number, and the line or why it cannot be read.
type NumberedLine = (u64, Result<Line, String>);

/// Yields each transaction of a file, and each line that is none.
pub fn read<'a>(input: impl Read + 'a) -> impl Iterator<Item = NumberedLine> + 'a {
    let lines = split::Splitter::new(decode::as_utf8(input)).flat_map(|(number, value)| {
        let lines = value.map_or_else(|cause| vec![Err(cause)], |json| line::parse(&json));
        lines.into_iter().map(move |line| (number, line))
    });
    other_file::refuse_once(lines)
}

/// Reads back what [`to_line`] wrote.
pub(super) fn from_own_line(line: &[u8]) -> Result<Record> {
    let line = line::parse(line).pop().unwrap_or_else(|| Ok(Line::default()));
    let record = line.and_then(|line| line.record.ok_or_else(|| "a line is gone".into()));
    record.map_err(|cause| IngestError::Spool(io::Error::other(cause)))
}
