//! One page of matches in byte order of DID, from several segments, reading few of their DIDs.

use std::sync::Arc;

use futures_util::future::try_join_all;
use roaring::RoaringBitmap;

use super::segment::documents_in;
use super::{Result, Segment};

/// Where a page starts.
#[derive(Debug, Clone)]
pub enum Start {
    Skip(u64),
    After(String),
}

/// The documents that match a filter.
#[derive(Default)]
pub struct Matches {
    pub indexed: Vec<(Arc<Segment>, RoaringBitmap)>,
    /// In order, the DIDs of the documents that were read to find that they match.
    pub listed: Vec<String>,
}

/// A run of matches, of which only the count and the bounds are known until the DIDs are read.
#[derive(Clone, Copy)]
struct Run<'a> {
    low: &'a str,
    high: &'a str,
    count: u64,
    /// The indexes of the segment and the DID block. `None` for a single listed match, `low`.
    location: Option<(usize, usize)>,
}

impl Matches {
    pub fn count(&self) -> u64 {
        self.listed.len() as u64 + self.indexed.iter().map(|(_, found)| found.len()).sum::<u64>()
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let listed = self.listed.iter().map(|did| did.len() + 2 * size_of::<String>());
        let indexed = self.indexed.iter().map(|(_, found)| found.serialized_size() + 128);
        listed.chain(indexed).sum::<usize>() + 256
    }

    /// Returns fewer than `size` DIDs only on the last page.
    pub async fn page(&self, start: &Start, size: usize) -> Result<Vec<String>> {
        let (skip, after) = match start {
            Start::Skip(skip) => (*skip, ""),
            Start::After(did) => (0, did.as_str()),
        };
        let page_end = skip.saturating_add(size as u64);
        let (runs, passed) = runs_for_page(self.runs(after, page_end), after, skip, page_end);
        let mut wanted = vec![RoaringBitmap::new(); self.indexed.len()];
        let mut dids = Vec::new();
        for run in runs {
            match run.location {
                Some((segment, block)) => {
                    wanted[segment].extend(self.indexed[segment].1.range(documents_in(block)))
                }
                None => dids.push(run.low.to_owned()),
            }
        }
        // A caller past the first page will likely ask for the next, so prefetch nearby DIDs.
        let is_later_page = skip > 0 || !after.is_empty();
        let reads = self.indexed.iter().zip(&wanted).map(|((segment, found), wanted)| async move {
            if is_later_page && let Some(last) = wanted.max() {
                segment.prefetch_near(last, found).await?;
            }
            segment.dids(wanted).await
        });
        dids.extend(try_join_all(reads).await?.into_iter().flatten());
        dids.retain(|did| did.as_str() > after);
        dids.sort_unstable();
        Ok(dids.into_iter().skip((skip - passed) as usize).take(size).collect())
    }

    /// The runs past `after`, up to where each segment has supplied `page_end` matches.
    fn runs(&self, after: &str, page_end: u64) -> Vec<Run<'_>> {
        let single = |did| Run { low: did, high: did, count: 1, location: None };
        let listed = &self.listed[self.listed.partition_point(|did| did.as_str() <= after)..];
        let listed = listed.iter().take(page_end.try_into().unwrap_or(usize::MAX));
        let mut runs = Vec::from_iter(listed.map(String::as_str).map(single));
        for (position, (segment, found)) in self.indexed.iter().enumerate() {
            let fences = segment.header.fences.windows(2).enumerate();
            let mut counted = 0;
            for (block, fences) in fences.skip_while(|(_, fences)| fences[1].as_str() <= after) {
                let (low, high) = (fences[0].as_str(), fences[1].as_str());
                let count = found.range_cardinality(documents_in(block));
                if count > 0 {
                    runs.push(Run { low, high, count, location: Some((position, block)) });
                }
                counted += if low > after { count } else { 0 };
                if counted >= page_end {
                    break;
                }
            }
        }
        runs
    }
}

/// Returns the runs that may hold matches `skip..page_end`, and the number of matches in the runs
/// that certainly come earlier.
fn runs_for_page<'a>(
    mut runs: Vec<Run<'a>>,
    after: &str,
    skip: u64,
    page_end: u64,
) -> (Vec<Run<'a>>, u64) {
    runs.sort_unstable_by_key(|run| run.low);
    let Some(floor) = run_of_match(runs.iter(), skip).map(|run| run.low) else {
        return (Vec::new(), skip);
    };
    runs.sort_unstable_by_key(|run| run.high);
    let wholly_after = runs.iter().filter(|run| run.low > after);
    let ceiling = run_of_match(wholly_after, page_end.saturating_sub(1)).map(|run| run.high);
    let passed = runs.iter().filter(|run| run.high < floor).map(|run| run.count).sum();
    runs.retain(|run| run.high >= floor && ceiling.is_none_or(|ceiling| run.low <= ceiling));
    (runs, passed)
}

/// The run that would hold match number `number` if runs did not overlap.
fn run_of_match<'a, 'b>(
    mut runs: impl Iterator<Item = &'b Run<'a>>,
    number: u64,
) -> Option<&'b Run<'a>> {
    let mut counted = 0;
    runs.find(|run| {
        counted += run.count;
        counted > number
    })
}
