//! Searches the current documents, and the declared credentials.

mod by_filter;
mod by_index;
mod by_scan;
mod by_term;
pub mod feed;
mod pace;
mod page;

use std::time::Duration;

use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::sync::Semaphore;

pub(super) use by_filter::SearchCache;
pub use page::Page;

use super::{Budget, ResolveError, Result, Settings, Unavailable, View, cursor};
use crate::did::Did;
use crate::filter::Filter;
use crate::store::{Batch, LONGEST_LISTED_ID, Store, Term};
use crate::util::backoff::Backoff;
use crate::value_index::{Reader, Start};
use by_filter::FilterSearch;
use pace::Pace;

/// How long a search waits for a GSI to catch up with its table.
const RETRY_TIME: Duration = Duration::from_millis(1500);
const SLOW_FILTERS_AT_ONCE: usize = 64;

#[derive(Debug)]
pub enum Selector {
    Service(String),
    Credential(String),
    Filter(Filter),
    DeclaredType(String),
    DeclaredIssuer(Did),
}

impl Selector {
    fn scope(&self) -> cursor::Scope<'_> {
        Some(match self {
            Self::Service(name) => ("service", name),
            Self::Credential(name) => ("credential", name),
            Self::Filter(filter) => ("filter", filter.text()),
            Self::DeclaredType(name) => ("type", name),
            Self::DeclaredIssuer(issuer) => ("issuer", issuer.as_str()),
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
            Some(token) => cursor::decode(token, self.selector.scope(), |id| {
                (1..=LONGEST_LISTED_ID).contains(&id.len()).then(|| Start::After(id.into()))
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
    threads: Semaphore,
}

impl Searcher {
    pub fn new(store: Store, settings: &Settings) -> Self {
        let (value_index, pace) = (Reader::new(store.clone()), Pace::new(settings.max_read_units));
        let threads = Semaphore::new(SLOW_FILTERS_AT_ONCE);
        Self { store, value_index, scan_segments: settings.scan_segments, pace, threads }
    }

    /// Leaves the async workers to other callers. A runtime with one thread has no other caller.
    async fn on_own_thread<T>(&self, search: impl Future<Output = Result<T>>) -> Result<T> {
        let runtime = Handle::current();
        if runtime.runtime_flavor() == RuntimeFlavor::CurrentThread {
            return search.await;
        }
        let _thread = self.threads.try_acquire().map_err(|_| Unavailable::Busy)?;
        tokio::task::block_in_place(|| runtime.block_on(search))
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
    match search.selector {
        Selector::DeclaredType(_) | Selector::DeclaredIssuer(_) => view.migrated_store()?,
        _ => view.store()?,
    };
    let searcher = &view.resolver().searcher;
    let searching = searcher.pace.admit(until_consistent(view, search, start, budget));
    match &search.selector {
        Selector::Filter(filter) if filter.may_be_slow() => searcher.on_own_thread(searching).await,
        _ => searching.await,
    }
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
        let mut by_term =
            async |term| by_term::search(searcher, &term, start, &mut page, budget).await;
        let count = match &search.selector {
            Selector::Service(name) => by_term(Term::service_type(name)).await,
            Selector::Credential(name) => by_term(Term::credential_type(name)).await,
            Selector::DeclaredType(name) => by_term(Term::declared_type(name)).await,
            Selector::DeclaredIssuer(issuer) => by_term(Term::declared_issuer(issuer)).await,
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
