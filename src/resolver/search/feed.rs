//! The feed: every settled transaction, in the chain's order, for a caller who keeps a cursor.
//!
//! A cursor holds a place in the chain and a mark in the store's journal. If the journal has since
//! noted a change before that place, the caller is sent back there.

use serde::{Deserialize, Serialize};

use super::{Page, RETRY_TIME, Searcher};
use crate::ingest::ledger;
use crate::resolver::budget::ResponseSpace;
use crate::resolver::{Budget, Limit, ResolveError, Result, View, cursor};
use crate::store::{JournalMark, Place, StoreError};
use crate::util::backoff::retry;
use crate::util::json::to_json;

const SCOPE: cursor::Scope = Some(("changes", ""));
/// How many transactions are read at once before their size is known, and at most.
const FIRST_BATCH: usize = 16;
const LARGEST_BATCH: usize = 200;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct FeedCursor {
    /// The caller has every transaction that was before this place at `mark`.
    from: Place,
    mark: JournalMark,
    /// At `mark`, no transaction was between `from` and this block. So a poll reads only the status.
    quiet_until: u64,
}

pub enum Changes {
    /// Ledger lines.
    Lines(Vec<String>),
    /// What the caller was given of this block and later ones may no longer hold.
    Outdated { block: u64 },
}

impl FeedCursor {
    pub fn decode(token: &str) -> Result<Self> {
        cursor::decode(token, SCOPE, |json| serde_json::from_str(json).ok())
    }

    pub fn encode(&self) -> String {
        cursor::encode(&to_json(self), SCOPE)
    }
}

/// Moves the cursor past what is returned, or back to where the caller must resume. The view must
/// have the newest status, since an older one would look like a restored store's.
pub async fn follow(
    view: &View,
    cursor: &mut FeedCursor,
    limit: u64,
    budget: &Budget,
) -> Result<Changes> {
    let (store, status) = (view.migrated_store()?, view.status());
    if cursor.mark == status.journal && cursor.quiet_until >= status.first_unsettled_block() {
        return Ok(Changes::Lines(Vec::new()));
    }
    let reading = async {
        if cursor.mark != status.journal {
            // The new mark must not cover a write that does not show in full yet.
            view.wait_until_settled().await;
            let earlier = std::mem::replace(&mut cursor.mark, status.journal.clone());
            if cursor.from != Place::default()
                && let Some(block) = store.first_changed_block(&earlier, &cursor.mark).await?
                && Place::start_of(block) < cursor.from
            {
                (cursor.from, cursor.quiet_until) = (Place::start_of(block), block);
                return Ok(Changes::Outdated { block });
            }
        }
        // A transaction may move while it is read. The journal will tell the next call.
        let has_moved = |error: &_| matches!(error, ResolveError::Store(StoreError::Conflict(_)));
        let read = || read_page(view, &cursor.from, Page::capacity(limit), budget.space());
        let (lines, last_block, rest) = retry(RETRY_TIME, has_moved, read).await?;
        cursor.quiet_until = rest.as_ref().map_or(u64::MAX, |rest| rest.block);
        // It stays close behind, so that a late import after that needs no going back.
        if let Some(last) = last_block {
            cursor.from = rest.filter(|it| it.block == last).unwrap_or(Place::start_of(last + 1));
        }
        Ok(Changes::Lines(lines))
    };
    view.resolver().searcher.pace.admit(reading).await
}

/// Returns the lines, the block of the last one, and the place of the transaction after it.
async fn read_page(
    view: &View,
    from: &Place,
    capacity: usize,
    mut space: ResponseSpace,
) -> Result<(Vec<String>, Option<u64>, Option<Place>)> {
    let (Searcher { store, pace, .. }, status) = (&view.resolver().searcher, view.status());
    let references = store.references_from(from, capacity as u16 + 1).await?;
    let end = Some(status.first_unsettled_block());
    let wanted = references.partition_point(|it| it.number < end).min(capacity);
    let mut lines = Vec::<String>::new();
    'reading: while lines.len() < wanted {
        pace.keep().await;
        let count =
            space.fitting(lines.iter().map(String::as_str)).map_or(FIRST_BATCH, |it| it + 1);
        let batch = &references[lines.len()..wanted.min(lines.len() + count.min(LARGEST_BATCH))];
        let mut entries = store.referenced(batch).await?;
        while let Some(entry) = entries.next().await? {
            let line = ledger::with_origin(ledger::to_line(&entry.decode()?, None), status.origin);
            match space.take(&line) {
                true => lines.push(line),
                false if lines.is_empty() => {
                    return Err(Limit::Response(Budget::RESPONSE_BYTES).into());
                }
                false => break 'reading,
            }
        }
    }
    let (given, rest) = references.split_at(lines.len());
    Ok((lines, given.last().and_then(|last| last.number), rest.first().map(Place::of)))
}
