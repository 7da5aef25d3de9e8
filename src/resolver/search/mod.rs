//! Searches the current documents.

mod by_filter;
mod by_index;
mod by_scan;
mod by_term;
mod cursor;
mod matches;
mod page;
mod sweep;

use std::time::Duration;

pub(super) use by_index::ValueIndex;
pub(super) use by_scan::Memory;
pub use page::Page;

use super::{Budget, ResolveError, Resolver, Result, View};
use crate::filter::Filter;
use crate::index::Start;
use crate::store::Term;
use crate::util::backoff::Backoff;

/// How long a search waits for a GSI to catch up with its table.
const PATIENCE_WITH_LAG: Duration = Duration::from_millis(1500);

#[derive(Debug)]
pub enum Selector {
    Service(String),
    Credential(String),
    Filter(Filter),
}

#[derive(Debug)]
pub struct Search {
    pub selector: Selector,
    pub skip: u64,
    /// 0 asks for as many as a page holds.
    pub limit: u64,
    pub cursor: Option<String>,
}

impl View {
    pub async fn search(&self, search: &Search, budget: &mut Budget) -> Result<Page> {
        let start = match &search.cursor {
            Some(token) => Start::After(cursor::decode(token, &search.selector)?),
            None => Start::Skip(search.skip),
        };
        self.require_store().await?;
        self.resolver.search(search, start, budget).await
    }
}

impl Resolver {
    async fn search(&self, search: &Search, start: Start, budget: &mut Budget) -> Result<Page> {
        let mut backoff = Backoff::new(PATIENCE_WITH_LAG);
        loop {
            let mut draft = page::Draft::new(search.limit, budget);
            let outcome = match &search.selector {
                Selector::Service(name) => {
                    self.search_term(&Term::service_type(name), &start, &mut draft).await
                }
                Selector::Credential(name) => {
                    self.search_term(&Term::credential_type(name), &start, &mut draft).await
                }
                Selector::Filter(filter) => {
                    self.search_filter(filter, &start, &mut draft, budget).await
                }
            };
            match outcome {
                Err(ResolveError::IndexBehind) if backoff.wait().await => {}
                outcome => return draft.finish(search, outcome?, budget),
            }
        }
    }
}
