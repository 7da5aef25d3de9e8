//! One page of matches in byte order of DID, from several segments, reading few of their DIDs.

use std::sync::Arc;

use futures_util::future::try_join_all;
use roaring::RoaringBitmap;

use super::segment::documents_in;
use super::{Result, Segment};
use crate::did::Did;

/// Where a page starts.
#[derive(Debug, Clone)]
pub enum Start {
    Skip(u64),
    After(Did),
}

/// The documents that match a filter.
#[derive(Default)]
pub struct Matches {
    pub indexed: Vec<(Arc<Segment>, RoaringBitmap)>,
    /// The DIDs of those that are in no segment yet.
    pub changed: Vec<String>,
}

/// Some matches, of which only the bounds are known until their DIDs are read.
#[derive(Clone, Copy)]
struct Run<'a> {
    low: &'a str,
    high: &'a str,
    count: u64,
    /// The segment's position and the block's. `None` is the one match `low`.
    place: Option<(usize, usize)>,
}

impl Matches {
    pub fn count(&self) -> u64 {
        self.changed.len() as u64 + self.indexed.iter().map(|(_, found)| found.len()).sum::<u64>()
    }

    /// Fewer than `size` only at the end.
    pub async fn page(&self, start: &Start, size: usize) -> Result<Vec<String>> {
        let (skip, after) = match start {
            Start::Skip(skip) => (*skip, ""),
            Start::After(did) => (0, did.as_str()),
        };
        let reach = skip.saturating_add(size as u64);
        let (runs, passed) = needed(self.runs(after, reach), after, skip, reach);
        let mut wanted = vec![RoaringBitmap::new(); self.indexed.len()];
        let mut dids = Vec::new();
        for run in runs {
            match run.place {
                Some((segment, block)) => {
                    wanted[segment].extend(self.indexed[segment].1.range(documents_in(block)))
                }
                None => dids.push(run.low.to_owned()),
            }
        }
        // Whoever has turned one page is likely to turn the next.
        let is_later_page = skip > 0 || !after.is_empty();
        let reads = self.indexed.iter().zip(&wanted).map(|((segment, found), wanted)| async move {
            if let Some(last) = wanted.max().filter(|_| is_later_page) {
                segment.read_around(last, found).await?;
            }
            segment.dids(wanted).await
        });
        dids.extend(try_join_all(reads).await?.into_iter().flatten());
        dids.retain(|did| did.as_str() > after);
        dids.sort_unstable();
        Ok(dids.into_iter().skip((skip - passed) as usize).take(size).collect())
    }

    /// The runs past `after`, as far as each segment could have one of the first `reach` matches.
    fn runs(&self, after: &str, reach: u64) -> Vec<Run<'_>> {
        let single = |did| Run { low: did, high: did, count: 1, place: None };
        let mut runs = Vec::from_iter(self.changed.iter().map(String::as_str).map(single));
        runs.retain(|run| run.high > after);
        for (position, (segment, found)) in self.indexed.iter().enumerate() {
            let fences = segment.header.fences.windows(2).enumerate();
            let mut counted = 0;
            for (block, fences) in fences.skip_while(|(_, fences)| fences[1].as_str() <= after) {
                let (low, high) = (fences[0].as_str(), fences[1].as_str());
                let count = found.range_cardinality(documents_in(block));
                runs.extend((count > 0).then_some(Run {
                    low,
                    high,
                    count,
                    place: Some((position, block)),
                }));
                counted += if low > after { count } else { 0 };
                if counted >= reach {
                    break;
                }
            }
        }
        runs
    }
}

/// The runs that may hold the matches from `skip` up to `reach`, and how many lie in those that
/// are sure to come before.
fn needed<'a>(mut runs: Vec<Run<'a>>, after: &str, skip: u64, reach: u64) -> (Vec<Run<'a>>, u64) {
    runs.sort_unstable_by_key(|run| run.low);
    let Some(floor) = run_of_match(runs.iter(), skip).map(|run| run.low) else {
        return (Vec::new(), skip);
    };
    runs.sort_unstable_by_key(|run| run.high);
    let wholly_after = runs.iter().filter(|run| run.low > after);
    let ceiling = run_of_match(wholly_after, reach.saturating_sub(1)).map(|run| run.high);
    let passed = runs.iter().filter(|run| run.high < floor).map(|run| run.count).sum();
    runs.retain(|run| run.high >= floor && ceiling.is_none_or(|ceiling| run.low <= ceiling));
    (runs, passed)
}

/// The run with match number `number`, if runs did not overlap.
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
