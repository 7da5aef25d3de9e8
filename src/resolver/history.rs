//! Walks a history as it stood at some point, and cuts it into pages.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use super::point::Point;
use super::source::{Entries, Source};
use super::{Budget, Limit, ResolveError, Result};
use crate::did::SubjectKey;
use crate::store::{Canonicity, Entry, EntryKind};

/// With neither member, the whole history or an error: a caller that knows nothing of pages
/// must not take a part for the whole.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct HistoryPage {
    pub limit: Option<usize>,
    pub cursor: Option<String>,
}

/// Newest first.
pub(super) struct Walk<'a> {
    source: Source<'a>,
    subject: SubjectKey,
    point: &'a Point,
    /// Oldest first.
    on_fork: Vec<Entry>,
    canonical: Entries<'a>,
}

impl<'a> Walk<'a> {
    /// Each request reads `expected` transactions.
    pub async fn new(
        source: Source<'a>,
        subject: SubjectKey,
        point: &'a Point,
        expected: usize,
    ) -> Result<Self> {
        let mut on_fork = Vec::new();
        if let Source::Store(store, _) = source
            && !point.fork.is_empty()
        {
            let mut entries = store.entries(&subject);
            while let Some(entry) = entries.next().await? {
                let is_on_fork =
                    entry.placement.hash.is_some_and(|hash| point.fork.contains(&hash));
                if is_on_fork && entry.canonicity != Canonicity::Canonical {
                    on_fork.push(entry);
                }
            }
            on_fork.sort_by_key(|entry| {
                (
                    entry.placement.number,
                    entry.kind == EntryKind::Deactivation,
                    entry.placement.index,
                )
            });
        }
        let canonical = source.entries(&subject, None, expected).await?;
        Ok(Self { source, subject, point, on_fork, canonical })
    }

    pub async fn next(&mut self) -> Result<Option<Entry>> {
        if let Some(entry) = self.on_fork.pop() {
            return Ok(Some(entry));
        }
        while let Some(entry) = self.canonical.next().await? {
            if self.point.includes(&entry)? {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    /// One page and the cursor of the next. `newest` is what the walk has given so far.
    pub async fn page(
        mut self,
        newest: Option<Entry>,
        page: &HistoryPage,
        budget: &mut Budget,
    ) -> Result<(Vec<Entry>, Option<String>)> {
        let mut upcoming = match &page.cursor {
            Some(cursor) => self.resume(cursor, newest.as_ref()).await?,
            None => newest,
        };
        let limit = page.limit.filter(|limit| *limit > 0).unwrap_or(usize::MAX);
        let (mut entries, mut room) = (Vec::new(), budget.room());
        while let Some(entry) =
            upcoming.take_if(|entry| entries.len() < limit && room.take(&entry.json))
        {
            entries.push(entry);
            upcoming = self.next().await?;
        }
        let next = match (upcoming, entries.last()) {
            (None, _) => None,
            (Some(_), None) => return Err(budget.exhaust().into()),
            _ if *page == HistoryPage::default() => {
                return Err(Limit::History(Budget::RESPONSE_BYTES).into());
            }
            (Some(_), Some(last)) => Some(BASE64_URL_SAFE_NO_PAD.encode(&last.position)),
        };
        budget.spend(room);
        Ok((entries, next))
    }

    async fn resume(&mut self, cursor: &str, newest: Option<&Entry>) -> Result<Option<Entry>> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(cursor).ok();
        let position = bytes.and_then(|bytes| String::from_utf8(bytes).ok());
        let position = position.ok_or(ResolveError::BadCursor)?;
        if let Some(reached) = self.on_fork.iter().position(|entry| entry.position == position) {
            self.on_fork.truncate(reached);
        } else if newest.is_none_or(|newest| newest.position != position) {
            if !Entry::is_position(&position) {
                return Err(ResolveError::BadCursor);
            }
            self.on_fork.clear();
            self.canonical =
                self.source.entries(&self.subject, Some(&position), usize::MAX).await?;
        }
        self.next().await
    }
}
