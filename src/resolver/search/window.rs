//! The matches of a filter: an exact count, and as many of their DIDs as fit in bounded memory.

use std::collections::BinaryHeap;

use super::Start;

/// Gathers matches in any order, keeping the first ones past `after`.
#[derive(Default)]
pub(super) struct Collector {
    after: Option<String>,
    passed: u64,
    count: u64,
    kept: BinaryHeap<Box<str>>,
    bytes: usize,
    max_bytes: usize,
    /// The first DID that did not fit.
    ceiling: Option<Box<str>>,
}

/// A run of consecutive matches.
#[derive(Debug)]
pub(super) struct Window {
    pub count: u64,
    pub bytes: usize,
    after: Option<String>,
    passed: u64,
    dids: Vec<Box<str>>,
}

/// Whether a window holds a page.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Coverage<'a> {
    /// The page's DIDs, and whether more follow.
    Holds(&'a [Box<str>], bool),
    /// The page needs a window that starts after this DID, or at the first match.
    Needs(Option<String>),
}

fn weight(did: &str) -> usize {
    did.len() + 2 * size_of::<Box<str>>()
}

impl Collector {
    pub fn new(after: Option<String>, max_bytes: usize) -> Self {
        Self { after, max_bytes, ..Self::default() }
    }

    pub fn add(&mut self, did: String) {
        self.count += 1;
        if self.after.as_ref().is_some_and(|after| did <= *after) {
            self.passed += 1;
        } else if self.ceiling.as_deref().is_none_or(|ceiling| *did < *ceiling) {
            self.bytes += weight(&did);
            self.kept.push(did.into());
            while self.bytes > self.max_bytes
                && let Some(last) = self.kept.pop()
            {
                self.bytes -= weight(&last);
                self.ceiling = Some(last);
            }
        }
    }

    pub fn into_window(self) -> Window {
        let Self { after, passed, count, bytes, .. } = self;
        Window { count, bytes, after, passed, dids: self.kept.into_sorted_vec() }
    }
}

impl Window {
    pub fn coverage(&self, start: &Start, size: usize) -> Coverage<'_> {
        let first = match start {
            Start::Skip(skip) if *skip >= self.count => return Coverage::Holds(&[], false),
            Start::Skip(skip) if *skip < self.passed => return Coverage::Needs(None),
            Start::Skip(skip) => (skip - self.passed).min(self.dids.len() as u64) as usize,
            Start::After(did) if Some(did.as_str()) < self.after.as_deref() => {
                return Coverage::Needs(Some(did.to_string()));
            }
            Start::After(did) => self.dids.partition_point(|each| **each <= *did.as_str()),
        };
        let rest = &self.dids[first..];
        let is_cut = self.passed + (self.dids.len() as u64) < self.count;
        match (start, first.checked_sub(1)) {
            _ if !is_cut || rest.len() >= size => {
                Coverage::Holds(&rest[..size.min(rest.len())], is_cut || rest.len() > size)
            }
            (_, None) => Coverage::Holds(rest, true),
            (Start::After(did), _) => Coverage::Needs(Some(did.to_string())),
            (Start::Skip(_), Some(before)) => Coverage::Needs(Some(self.dids[before].to_string())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn did(number: usize) -> String {
        format!("did:elastos:{number:03}")
    }

    /// Searches as often as the window asks to, with room for ten DIDs of fifty.
    fn page(start: &Start, mut after: Option<String>) -> (Vec<String>, bool) {
        loop {
            let mut collector = Collector::new(after, 10 * weight(&did(0)));
            (0..50).for_each(|step| collector.add(did(step * 7 % 50)));
            let window = collector.into_window();
            assert!(window.count == 50 && window.dids.len() <= 10);
            match window.coverage(start, 4) {
                Coverage::Holds(dids, more) => {
                    return (dids.iter().map(|did| did.to_string()).collect(), more);
                }
                Coverage::Needs(other) => after = other,
            }
        }
    }

    #[test]
    fn every_page_is_reached_from_every_window() {
        for first in 1..=50 {
            let expected = ((first..50.min(first + 4)).map(did).collect(), first + 4 < 50);
            for window in [None, Some(did(5)), Some(did(30)), Some(did(49))] {
                assert_eq!(page(&Start::Skip(first as u64), window.clone()), expected);
                assert_eq!(page(&Start::After(did(first - 1).parse().unwrap()), window), expected);
            }
        }
    }
}
