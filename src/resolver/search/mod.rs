//! Searches the current documents.

mod by_filter;
mod by_index;
mod by_scan;
mod by_term;
mod pace;
mod page;

use std::time::Duration;

pub(super) use by_filter::SearchCache;
pub use page::Page;

use super::{Budget, ResolveError, Result, Settings, View, cursor};
use crate::filter::Filter;
use crate::store::{Batch, Store, Term};
use crate::util::backoff::Backoff;
use crate::value_index::{Reader, Start};
use by_filter::FilterSearch;
use pace::Pace;

/// How long a search waits for a GSI to catch up with its table.
const RETRY_TIME: Duration = Duration::from_millis(1500);

#[derive(Debug)]
pub enum Selector {
    Service(String),
    Credential(String),
    Filter(Filter),
}

impl Selector {
    fn scope(&self) -> cursor::Scope<'_> {
        Some(match self {
            Self::Service(name) => ("service", name),
            Self::Credential(name) => ("credential", name),
            Self::Filter(filter) => ("filter", filter.text()),
        })
    }
}

#[derive(Debug)]
pub struct Search {
    pub selector: Selector,
    pub skip: u64,
    /// 0 asks for as many as a page holds.
    pub limit: u64,
    pub cursor: Option<String>,
}

impl Search {
    pub fn start(&self) -> Result<Start> {
        match &self.cursor {
            Some(token) => cursor::decode(token, self.selector.scope(), |did| {
                did.parse().ok().map(Start::After)
            }),
            None => Ok(Start::Skip(self.skip)),
        }
    }
}

/// What a process's searches share, whatever the store's revision.
pub(super) struct Searcher {
    store: Store,
    value_index: Reader,
    scan_segments: u16,
    pace: Pace,
}

impl Searcher {
    pub fn new(store: Store, settings: &Settings) -> Self {
        let (value_index, pace) = (Reader::new(store.clone()), Pace::new(settings.max_read_units));
        Self { store, value_index, scan_segments: settings.scan_segments, pace }
    }

    /// Reads the documents of these DIDs at once, at the pace of searches.
    async fn read_documents(&self, dids: &[String]) -> Result<Batch<'_>> {
        self.pace.keep().await;
        Ok(self.store.documents(dids).await?)
    }
}

/// A filter finds every write before its request only if the view has the newest status.
pub async fn search(
    view: &View,
    search: &Search,
    start: &Start,
    budget: &mut Budget,
) -> Result<Page> {
    view.store()?;
    view.resolver().searcher.pace.admit(until_consistent(view, search, start, budget)).await
}

async fn until_consistent(
    view: &View,
    search: &Search,
    start: &Start,
    budget: &mut Budget,
) -> Result<Page> {
    let (searcher, mut backoff) = (&view.resolver().searcher, Backoff::new(RETRY_TIME));
    let mut own_cache = None;
    loop {
        let mut page = page::PageBuilder::new(search.limit, budget);
        let count = match &search.selector {
            Selector::Service(name) => {
                by_term::search(searcher, &Term::service_type(name), start, &mut page).await
            }
            Selector::Credential(name) => {
                by_term::search(searcher, &Term::credential_type(name), start, &mut page).await
            }
            Selector::Filter(filter) => {
                let cache = own_cache.as_ref().unwrap_or(&view.cache().searches);
                let search =
                    FilterSearch { searcher, cache, filter, budget: (&mut *budget).into() };
                search.run(!view.status().lacks().value_index, start, &mut page).await
            }
        };
        match count {
            // A document has changed since it matched, so what is cached would mislead again.
            Err(ResolveError::Inconsistent) if backoff.wait().await => {
                own_cache = Some(SearchCache::default())
            }
            count => return page.finish(search, count?, budget),
        }
    }
}
