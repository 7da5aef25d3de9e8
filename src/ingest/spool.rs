//! A temporary file of lines, so that a ledger can be put in order without being held in memory.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};

use super::{IngestError, Result};

pub(super) struct Spool {
    file: BufWriter<File>,
    length: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SpoolRange {
    start: u64,
    pub length: usize,
}

impl Spool {
    pub fn new() -> Result<Self> {
        let file = tempfile::tempfile().map_err(IngestError::Spool)?;
        Ok(Self { file: BufWriter::with_capacity(1 << 16, file), length: 0 })
    }

    /// Must not be called after [`Spool::read`], which moves the file's position.
    pub fn write(&mut self, line: &str) -> Result<SpoolRange> {
        self.file.write_all(line.as_bytes()).map_err(IngestError::Spool)?;
        let range = SpoolRange { start: self.length, length: line.len() };
        self.length += line.len() as u64;
        Ok(range)
    }

    pub fn read(&mut self, range: SpoolRange) -> Result<Vec<u8>> {
        let mut line = vec![0; range.length];
        self.file.seek(SeekFrom::Start(range.start)).map_err(IngestError::Spool)?;
        self.file.get_mut().read_exact(&mut line).map_err(IngestError::Spool)?;
        Ok(line)
    }
}
