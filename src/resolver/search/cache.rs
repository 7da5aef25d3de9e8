//! What filters have found at one revision of the store, kept for their later pages.

use std::sync::Arc;

use parking_lot::Mutex;
use quick_cache::sync::Cache;

use super::by_scan::WINDOW_BYTES;
use super::window::Window;
use crate::index::{Matches, Snapshot};
use crate::util::sized_cache::SizedCache;

/// With so few, each cache has one shard, and so one result can fill most of it.
const FILTERS: usize = 31;

pub struct SearchCache {
    /// Reusing it spares reading the value index's log and catalog.
    pub(super) snapshot: Mutex<Option<Snapshot>>,
    /// By the filter's text, as are `scans`.
    pub(super) matches: Cache<String, Arc<Matches>>,
    pub(super) scans: SizedCache<String, Arc<Window>>,
}

impl Default for SearchCache {
    fn default() -> Self {
        let scans = SizedCache::new(3 * WINDOW_BYTES, 3 * WINDOW_BYTES / FILTERS);
        Self { snapshot: Mutex::default(), matches: Cache::new(FILTERS), scans }
    }
}
