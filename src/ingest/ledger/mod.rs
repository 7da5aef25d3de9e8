//! Ledger files: their encodings, their framing and their lines.

mod line;
mod other_file;
mod split;
mod trailer;

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;

pub use line::{Line, MAX_TRANSACTION_BYTES, to_line, with_origin};
pub use trailer::{ExportTrailer, Seed};

use super::{IngestError, Result};
use crate::store::Record;
use crate::util::json::Verbatim;
use crate::util::text::decoded;

/// No JSON starts with it.
const FIRST_BYTE_OF_GZIP: u8 = 0x1f;

/// A line's number, and the line or why it cannot be read.
type NumberedLine = (u64, Result<Line, String>);

/// Yields each transaction of a file, and each line that is none.
pub fn read<'a>(input: impl Read + 'a) -> impl Iterator<Item = NumberedLine> + 'a {
    let mut input = BufReader::new(input);
    let plain: Box<dyn Read> = match input.fill_buf() {
        Ok([FIRST_BYTE_OF_GZIP, ..]) => Box::new(MultiGzDecoder::new(input)),
        _ => Box::new(input),
    };
    let lines = split::Splitter::new(decoded(plain)).flat_map(|(number, value)| {
        let lines = value.map_or_else(|cause| vec![Err(cause)], |json| line::parse(&json));
        lines.into_iter().map(move |line| (number, line))
    });
    other_file::refuse_once(lines)
}

/// Reads back what [`to_line`] wrote.
pub(super) fn from_own_line(line: &str) -> Result<Record> {
    let Verbatim(json) =
        serde_json::from_str(line).map_err(|error| IngestError::Spool(error.into()))?;
    let line = line::read(&json);
    let record = line.and_then(|line| line.record.ok_or_else(|| "a line is gone".into()));
    record.map_err(|cause| IngestError::Spool(io::Error::other(cause)))
}
