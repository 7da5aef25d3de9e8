//! Counts an import's lines, to tell whether the exports among them are whole. An export may
//! arrive in any order and in several files.

use std::collections::BTreeSet;

use crate::did::Time;
use crate::ingest::ledger::{ExportTrailer, Line, Seed};

#[derive(Debug, Default)]
pub(super) struct LineCounter {
    pub transactions: u64,
    /// The transaction counts that the exports' first lines declare.
    declared_sizes: BTreeSet<u64>,
    trailers: Vec<ExportTrailer>,
    /// Set if one file had an export's first line and trailer but too few transactions.
    gap: Option<Incompleteness>,
}

/// What an import has left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, derive_more::Display)]
pub enum Incompleteness {
    #[display("the export is cut: {}", what_is_cut(*found, *expected))]
    Cut { found: u64, expected: u64 },
    #[display("the export is of a store that was still being filled")]
    UnfinishedSource,
    /// The chain holds some lines that break an import's rules.
    #[display("part of the export was refused; --trust restores all of it")]
    Unverified,
    #[display("an earlier restore or a larger import has not finished")]
    EarlierRun,
}

impl LineCounter {
    pub fn count(&mut self, line: &Line) {
        self.transactions += u64::from(line.record.is_some());
        self.declared_sizes.extend(line.export_size);
        self.trailers.extend(line.trailer.filter(|trailer| !self.trailers.contains(trailer)));
    }

    /// Adds one file's counts. Other files cannot make up for lines missing from a one-file export.
    pub fn add_file(&mut self, file: Self) {
        let is_self_contained = !file.declared_sizes.is_empty() && !file.trailers.is_empty();
        if self.gap.is_none() && is_self_contained && file.transactions < file.expected() {
            self.gap = Some(file.cut());
        }
        self.transactions += file.transactions;
        self.declared_sizes.extend(file.declared_sizes);
        for trailer in file.trailers {
            self.count(&Line { trailer: Some(trailer), ..Line::default() });
        }
    }

    pub fn is_restore(&self) -> bool {
        !self.declared_sizes.is_empty() || !self.trailers.is_empty()
    }

    /// How many transactions the import has if none is missing.
    pub fn expected_transactions(&self) -> u64 {
        if self.is_restore() { self.expected() } else { self.transactions }
    }

    pub fn incompleteness(&self) -> Option<Incompleteness> {
        let is_cut = self.unended().next().is_some() || self.transactions < self.expected();
        let is_unfinished =
            !self.trailers.is_empty() && self.trailers.iter().all(|trailer| !trailer.is_complete);
        match self.gap {
            None if is_cut => Some(self.cut()),
            None if is_unfinished => Some(Incompleteness::UnfinishedSource),
            gap => gap,
        }
    }

    pub fn seeds(&self) -> impl Iterator<Item = Seed> {
        self.trailers.iter().filter_map(|trailer| trailer.seed)
    }

    /// The time of the newest whole export.
    pub fn time(&self) -> Option<Time> {
        self.trailers.iter().filter(|it| it.is_complete).filter_map(ExportTrailer::time).max()
    }

    fn expected(&self) -> u64 {
        let sizes = self.trailers.iter().map(|trailer| trailer.lines).chain(self.unended());
        sizes.fold(0, u64::saturating_add)
    }

    fn unended(&self) -> impl Iterator<Item = u64> {
        let has_trailer = |size: &u64| self.trailers.iter().any(|trailer| trailer.lines == *size);
        self.declared_sizes.iter().copied().filter(move |size| !has_trailer(size))
    }

    fn cut(&self) -> Incompleteness {
        Incompleteness::Cut { found: self.transactions, expected: self.expected() }
    }
}

fn what_is_cut(found: u64, expected: u64) -> String {
    match found < expected {
        true => format!("it has {found} of {expected} transactions"),
        false => "its last line is missing".into(),
    }
}
