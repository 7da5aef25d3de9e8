//! Texts that are kept for later: in memory while they are few, and then in a temporary file.

use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

use super::{IngestError, Result};

/// How much to take out at a time. Decoding and writing it takes many times that memory.
pub(super) const BYTES_AT_ONCE: usize = 1024 * 1024;
const IN_MEMORY: usize = 4 * 1024 * 1024;

pub(super) struct Spool {
    file: BufWriter<SpooledTempFile>,
    length: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SpoolRange {
    start: u64,
    pub length: usize,
}

impl Default for Spool {
    fn default() -> Self {
        Self { file: BufWriter::with_capacity(1 << 16, SpooledTempFile::new(IN_MEMORY)), length: 0 }
    }
}

impl Spool {
    /// Must not be called after [`Spool::read`], which moves the file's position.
    pub fn write(&mut self, line: &str) -> Result<SpoolRange> {
        self.file.write_all(line.as_bytes()).map_err(IngestError::Spool)?;
        let range = SpoolRange { start: self.length, length: line.len() };
        self.length += line.len() as u64;
        Ok(range)
    }

    pub fn read(&mut self, range: SpoolRange) -> Result<String> {
        let mut line = vec![0; range.length];
        self.file.seek(SeekFrom::Start(range.start)).map_err(IngestError::Spool)?;
        self.file.get_mut().read_exact(&mut line).map_err(IngestError::Spool)?;
        String::from_utf8(line).map_err(|error| IngestError::Spool(io::Error::other(error)))
    }
}
