//! Counts an import's lines, to tell whether the exports among them are whole. An export may
//! arrive in any order and in several files.

use std::collections::BTreeSet;
use std::fmt;

use crate::ingest::ledger::{Ending, Line, Seed};

#[derive(Debug, Default)]
pub(super) struct Census {
    pub transactions: u64,
    /// The sizes that first lines have announced.
    openings: BTreeSet<u64>,
    endings: Vec<Ending>,
    /// An export that began and ended in one file without all of its lines.
    gap: Option<Incompleteness>,
}

/// Why a store withholds its answers after an import.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Incompleteness {
    Cut {
        found: u64,
        expected: u64,
    },
    /// The file is whole, and the store that it came from was not.
    UnfinishedSource,
    /// The chain holds transactions that break an import's rules.
    Unverified,
    /// A restore or a larger import was begun and has not finished.
    EarlierRun,
}

impl Census {
    pub fn count(&mut self, line: &Line) {
        self.transactions += u64::from(line.record.is_some());
        self.openings.extend(line.opens);
        self.endings.extend(line.ending.filter(|ending| !self.endings.contains(ending)));
    }

    /// Adds a file, whose missing lines another file's must not make up for.
    pub fn absorb(&mut self, file: Self) {
        let is_self_contained = !file.openings.is_empty() && !file.endings.is_empty();
        let is_short = is_self_contained && file.transactions < file.expected();
        self.gap = self.gap.or(is_short.then(|| file.cut()));
        self.transactions += file.transactions;
        self.openings.extend(file.openings);
        for ending in file.endings {
            self.count(&Line { ending: Some(ending), ..Line::default() });
        }
    }

    pub fn is_restore(&self) -> bool {
        !self.openings.is_empty() || !self.endings.is_empty()
    }

    /// How many transactions a whole run has.
    pub fn expected_transactions(&self) -> u64 {
        if self.is_restore() { self.expected() } else { self.transactions }
    }

    pub fn incompleteness(&self) -> Option<Incompleteness> {
        let is_cut = self.unended().next().is_some() || self.transactions < self.expected();
        let is_unfinished =
            !self.endings.is_empty() && self.endings.iter().all(|ending| !ending.is_complete);
        self.gap
            .or(is_cut.then(|| self.cut()))
            .or(is_unfinished.then_some(Incompleteness::UnfinishedSource))
    }

    pub fn seeds(&self) -> impl Iterator<Item = Seed> {
        self.endings.iter().filter_map(|ending| ending.seed)
    }

    fn expected(&self) -> u64 {
        let sizes = self.endings.iter().map(|ending| ending.lines).chain(self.unended());
        sizes.fold(0, u64::saturating_add)
    }

    fn unended(&self) -> impl Iterator<Item = u64> {
        let has_ending = |size: &u64| self.endings.iter().any(|ending| ending.lines == *size);
        self.openings.iter().copied().filter(move |size| !has_ending(size))
    }

    fn cut(&self) -> Incompleteness {
        Incompleteness::Cut { found: self.transactions, expected: self.expected() }
    }
}

impl fmt::Display for Incompleteness {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cut { found, expected } if found < expected => {
                write!(formatter, "the export is cut: it has {found} of {expected} transactions")
            }
            Self::Cut { .. } => formatter.write_str("the export is cut: its last line is missing"),
            Self::UnfinishedSource => {
                formatter.write_str("the export is of a store that was still being filled")
            }
            Self::Unverified => {
                formatter.write_str("part of the export was refused; --trust restores all of it")
            }
            Self::EarlierRun => {
                formatter.write_str("an earlier restore or a larger import has not finished")
            }
        }?;
        formatter.write_str("; the store withholds answers until a whole import or a sync mends it")
    }
}
