//! Reads the canonical transactions in the chain's order.
//!
//! The index of blocks does not know the order within one. So a block is read whole, and only as
//! much of it is kept as was asked for.

use serde::{Deserialize, Serialize};

use crate::store::dynamo::item::{Attributes, Item, PARTITION, SORT, unreadable};
use crate::store::dynamo::rows::{ITEMS_PER_PAGE, KEYS_PER_BATCH, Rows, page_limit};
use crate::store::layout::blocks::{self, subject_hash};
use crate::store::layout::body;
use crate::store::layout::record::parse_position;
use crate::store::{Entry, Result, Store, StoreError};

/// Saves a second request for the rest of the last block.
const SPARE_REFERENCES: usize = 12;

/// A place in the chain's order.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    pub block: u64,
    /// `None` is before all of the block's transactions. An imported line may lack its index in the
    /// block, so its time, its rank in its history, and a hash of its txid and subject follow.
    within: Option<(Option<u64>, i64, usize, String)>,
}

impl Place {
    pub fn start_of(block: u64) -> Self {
        Self { block, within: None }
    }

    fn of(item: &Item) -> Result<Self> {
        let (time, rank, txid) =
            parse_position(item.text(SORT)?).ok_or_else(|| unreadable(SORT))?;
        let hash = subject_hash(&format!("{txid} {}", item.text(PARTITION)?));
        let within = (item.optional("blockIndex")?, time.seconds(), rank, hash);
        Ok(Self { block: item.required("blockNumber")?, within: Some(within) })
    }
}

/// Transactions that follow one another.
pub struct Stretch {
    pub entries: Vec<(Place, Entry)>,
    /// No transaction is between the last one and this place. `None` if none follows at all.
    pub rest: Option<Place>,
}

impl Store {
    /// As many transactions from `start` on as fit `count` and `bytes`, in blocks before `end`.
    pub async fn stretch(
        &self,
        start: &Place,
        end: u64,
        count: usize,
        bytes: usize,
    ) -> Result<Stretch> {
        let limit = page_limit(count + SPARE_REFERENCES, 2 * ITEMS_PER_PAGE);
        let mut references = Rows::from(self.query_by_number(start.block, u64::MAX).limit(limit));
        let (mut kept, mut rest, mut read) = (Vec::new(), None::<Place>, 0);
        loop {
            // Each item that was read in vain makes the next batch larger.
            let wanted = (count + 1 + read - 2 * kept.len()).min(KEYS_PER_BATCH);
            let batch = references.take(wanted).await?.into_iter().map(blocks::read);
            let mut batch = batch.collect::<Result<Vec<_>>>()?;
            let end = rest.as_ref().map_or(end, |rest| rest.block + 1);
            let beyond = batch.iter().find_map(|it| it.number.filter(|number| *number >= end));
            batch.retain(|it| it.number < Some(end));
            let moved = || {
                StoreError::Conflict(
                    "a block lists a transaction that is gone; if this lasts, run `check`".into(),
                )
            };
            for item in self.referenced_items(&batch).await?.ok_or_else(moved)? {
                let place = Place::of(&item)?;
                if place >= *start && rest.as_ref().is_none_or(|rest| place < *rest) {
                    kept.push((place, item));
                }
            }
            read += batch.len();
            rest = cut(&mut kept, count, bytes).or(rest);
            if batch.len() < wanted {
                rest = rest.or(beyond.map(Place::start_of));
                break;
            }
        }
        let mut entries = Vec::new();
        for (place, item) in kept {
            entries.push((place, self.entry(item).await?));
        }
        Ok(Stretch { entries, rest })
    }
}

/// Sorts the items and keeps those that fit. Returns the place of the first that does not.
fn cut(items: &mut Vec<(Place, Item)>, count: usize, mut bytes: usize) -> Option<Place> {
    items.sort_by(|a, b| a.0.cmp(&b.0));
    let fits = |item: &Item| bytes.checked_sub(body::length(item)).map(|left| bytes = left);
    let fitting = items.iter().take(count).map(|(_, item)| item).map_while(fits).count();
    items.drain(fitting..).next().map(|(place, _)| place)
}
