//! One page of documents, within the limits of a response.

use super::Search;
use crate::resolver::budget::ResponseSpace;
use crate::resolver::{Budget, Result, cursor};
use crate::store::{Found, Store};

const MOST_DOCUMENTS_AT_ONCE: usize = 5 * Store::DOCUMENTS_PER_BATCH;

#[derive(Debug)]
pub struct Page {
    pub count: u64,
    pub skip: u64,
    pub limit: u64,
    /// JSON texts, as they were published.
    pub documents: Vec<String>,
    pub next: Option<String>,
}

impl Page {
    pub const MAX_DOCUMENTS: usize = 1000;

    /// How many a page holds for a caller's `limit`.
    pub(super) fn capacity(limit: u64) -> usize {
        match usize::try_from(limit) {
            Ok(limit @ 1..=Self::MAX_DOCUMENTS) => limit,
            _ => Self::MAX_DOCUMENTS,
        }
    }
}

pub(super) struct PageBuilder {
    documents: Vec<Found>,
    capacity: usize,
    space: ResponseSpace,
    /// Whether a match follows the last document.
    pub has_more: bool,
}

impl PageBuilder {
    pub fn new(limit: u64, budget: &Budget) -> Self {
        let capacity = Page::capacity(limit);
        Self { documents: Vec::new(), capacity, space: budget.space(), has_more: false }
    }

    pub fn vacancies(&self) -> usize {
        self.capacity - self.documents.len()
    }

    /// How many documents to read next: one batch until their size is known, and then as many as
    /// are likely to fit. One more than the page holds tells whether another page follows.
    pub fn next_read(&self) -> usize {
        let fitting = self.space.fitting(self.documents.iter().map(|it| it.text.as_str()));
        let most = fitting.unwrap_or(0).clamp(Store::DOCUMENTS_PER_BATCH, MOST_DOCUMENTS_AT_ONCE);
        most.min(self.vacancies() + 1)
    }

    /// Adds a match, or notes that it is left for the next page.
    pub fn offer(&mut self, document: Found) {
        if !self.has_more && self.vacancies() > 0 && self.space.take(&document.text) {
            self.documents.push(document);
        } else {
            self.has_more = true;
        }
    }

    pub fn finish(self, search: &Search, count: u64, budget: &mut Budget) -> Result<Page> {
        let next = match (self.has_more, self.documents.last()) {
            (false, _) => None,
            (true, Some(last)) => Some(cursor::encode(&last.id, search.selector.scope())),
            (true, None) => return Err(budget.exhaust().into()),
        };
        budget.spend(self.space);
        let limit = if self.has_more { self.documents.len() as u64 } else { search.limit };
        let documents = self.documents.into_iter().map(|document| document.text).collect();
        Ok(Page { count, skip: search.skip, limit, documents, next })
    }
}
