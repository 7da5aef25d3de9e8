//! Searches without the value index: finds every match once, and pages from that while the store is unchanged.

use std::sync::Arc;

use quick_cache::Weighter;

use super::Start;
use super::matches::{Reach, Window};
use super::page::Draft;
use super::sweep::WINDOW_BYTES;
use crate::filter::Filter;
use crate::resolver::moment::Moment;
use crate::resolver::{Budget, Resolver, Result};
use crate::store::Store;
use crate::util::locked::Locked;

const MEMORY_BYTES: usize = 3 * WINDOW_BYTES;

/// Recent searches by their filter's text.
pub struct Memory {
    searches: quick_cache::sync::Cache<String, Remembered, BySize>,
    /// The last generation that was read, and when it first was.
    seen: Locked<Option<(u64, Moment)>>,
}

#[derive(Clone)]
struct Remembered {
    window: Arc<Window>,
    stamp: Stamp,
}

/// What was known just before a search.
#[derive(Clone, Copy)]
struct Stamp {
    generation: u64,
    at: Moment,
    /// A search that began while a write was still appearing may have missed it.
    is_settled: bool,
}

#[derive(Clone)]
struct BySize;

impl Weighter<String, Remembered> for BySize {
    fn weight(&self, filter: &String, remembered: &Remembered) -> u64 {
        (filter.len() + remembered.window.bytes + 256) as u64
    }
}

impl Default for Memory {
    fn default() -> Self {
        // An estimate this low keeps the cache in one shard, where a full window fits.
        let searches = quick_cache::sync::Cache::with_weighter(32, MEMORY_BYTES as u64, BySize);
        Self { searches, seen: Locked::default() }
    }
}

impl Memory {
    fn stamp(&self, generation: u64) -> Stamp {
        let (at, mut seen) = (Moment::now(), self.seen.lock());
        seen.take_if(|(known, _)| *known != generation);
        let (_, since) = *seen.get_or_insert((generation, at));
        Stamp { generation, at, is_settled: at.since(since) >= Store::SETTLING_TIME }
    }

    fn get(&self, filter: &Filter, now: Stamp) -> Option<Arc<Window>> {
        let Remembered { window, stamp } = self.searches.get(filter.text())?;
        let is_sure = stamp.is_settled || now.at.since(stamp.at) < Store::SETTLING_TIME;
        let is_current = stamp.generation == now.generation && is_sure;
        is_current.then_some(window)
    }
}

impl Resolver {
    /// Fills the page and returns the count.
    pub(super) async fn scan_for(
        &self,
        filter: &Filter,
        start: &Start,
        draft: &mut Draft,
        budget: &mut Budget,
    ) -> Result<u64> {
        let stamp = self.searches.stamp(self.store.generation().await?);
        let mut window = self.searches.get(filter, stamp);
        loop {
            let reached = window
                .as_ref()
                .map(|window| (window.count, window.reach(start, draft.vacancies())));
            let after = match reached {
                Some((count, Reach::Holds(dids, has_more))) => {
                    self.fill(draft, dids, filter).await?;
                    draft.has_more |= has_more;
                    return Ok(count);
                }
                Some((_, Reach::Needs(after))) => after,
                None => None,
            };
            let found = Arc::new(self.find_matches(filter, after, budget).await?);
            self.searches
                .searches
                .insert(filter.text().to_owned(), Remembered { window: found.clone(), stamp });
            window = Some(found);
        }
    }
}
