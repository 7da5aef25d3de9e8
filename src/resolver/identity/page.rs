//! Cuts a history into pages. A cursor is the position of a page's last transaction.

use crate::resolver::view::Entries;
use crate::resolver::{Budget, Limit, Result, cursor};
use crate::store::Entry;

/// With neither field, the answer is the whole history or an error: a caller that knows nothing
/// of pages must not take a part for the whole.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct HistoryPage {
    pub limit: Option<usize>,
    pub cursor: Option<String>,
}

impl HistoryPage {
    pub(super) fn limit(&self) -> usize {
        self.limit.filter(|limit| *limit > 0).unwrap_or(usize::MAX)
    }
}

/// One page of the history that is `newest` and then `rest`, and the cursor of the next page.
pub(super) async fn read_page(
    newest: Option<Entry>,
    mut rest: Entries<'_>,
    page: &HistoryPage,
    budget: &mut Budget,
) -> Result<(Vec<Entry>, Option<String>)> {
    let mut upcoming = newest;
    if let Some(token) = &page.cursor {
        let position = cursor::decode(token, None, |text| Some(text.to_owned()))?;
        if upcoming.is_none_or(|newest| newest.position != position) {
            rest.skip_through(&position)?;
        }
        upcoming = rest.next().await?;
    }
    let (mut entries, mut space) = (Vec::new(), budget.space());
    while let Some(entry) =
        upcoming.take_if(|entry| entries.len() < page.limit() && space.take(&entry.json))
    {
        entries.push(entry);
        upcoming = rest.next().await?;
    }
    let next = match (upcoming, entries.last()) {
        (None, _) => None,
        (Some(_), None) => return Err(budget.exhaust().into()),
        _ if *page == HistoryPage::default() => {
            return Err(Limit::History(Budget::RESPONSE_BYTES).into());
        }
        (Some(_), Some(last)) => Some(cursor::encode(&last.position, None)),
    };
    budget.spend(space);
    Ok((entries, next))
}
