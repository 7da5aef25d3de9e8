//! The feed: every settled transaction, in the chain's order, for a caller who keeps a cursor.
//!
//! A cursor holds a place in the chain and a mark in the store's journal. If the journal has since
//! noted a change before that place, the caller is sent back there.

use futures_util::TryFutureExt;
use serde::{Deserialize, Serialize};

use super::{Page, RETRY_TIME};
use crate::ingest::ledger;
use crate::resolver::{Budget, Limit, Result, View, cursor};
use crate::store::{JournalMark, Place, StoreError, Stretch};
use crate::util::backoff::retry;
use crate::util::json::to_json;

const SCOPE: cursor::Scope = Some(("changes", ""));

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
    if cursor.mark != status.journal {
        // The new mark must not cover a write that does not show in full yet.
        view.wait_until_settled().await;
        let earlier = std::mem::replace(&mut cursor.mark, status.journal.clone());
        cursor.quiet_until = 0;
        if cursor.from != Place::default()
            && let Some(block) = store.first_changed_block(&earlier, &cursor.mark).await?
            && Place::start_of(block) < cursor.from
        {
            cursor.from = Place::start_of(block);
            return Ok(Changes::Outdated { block });
        }
    }
    let end = status.first_unsettled_block();
    if cursor.quiet_until >= end {
        return Ok(Changes::Lines(Vec::new()));
    }
    let (mut space, mut lines, mut last_block) = (budget.space(), Vec::new(), None);
    let bytes = space.bytes().min(Budget::RESPONSE_BYTES);
    // A transaction may move while it is read. The journal will tell the next call.
    let read = || store.stretch(&cursor.from, end, Page::capacity(limit), bytes);
    let reading = retry(RETRY_TIME, StoreError::is_conflict, read).err_into();
    let Stretch { entries, mut rest } = view.resolver().searcher.pace.admit(reading).await?;
    for (place, entry) in entries {
        let line = ledger::with_origin(ledger::to_line(&entry.decode()?, None), status.origin);
        if !space.take(&line) {
            rest = Some(place);
            break;
        }
        lines.push(line);
        last_block = Some(place.block);
    }
    cursor.quiet_until = rest.as_ref().map_or(u64::MAX, |rest| rest.block);
    match last_block {
        // It stays close behind, so that a late import after that needs no going back.
        Some(last) => {
            cursor.from =
                rest.filter(|rest| rest.block == last).unwrap_or(Place::start_of(last + 1))
        }
        None if cursor.quiet_until < end => return Err(Limit::Response(bytes).into()),
        None => {}
    }
    Ok(Changes::Lines(lines))
}
