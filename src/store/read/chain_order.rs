//! Lists the canonical transactions in the chain's order.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::store::dynamo::rows::Rows;
use crate::store::layout::blocks::{self, subject_hash};
use crate::store::{KnownBlock, Result, Store};

/// Saves a second request for the rest of the last block.
const SPARE_REFERENCES: i32 = 12;

/// A place in the chain's order.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    pub block: u64,
    /// `None` is before all of the block's transactions. An imported line may lack its index in the
    /// block, so its time, its rank in its history, and a hash of its txid and subject follow.
    within: Option<(u64, i64, usize, String)>,
}

impl Place {
    pub fn start_of(block: u64) -> Self {
        Self { block, within: None }
    }

    pub fn of(KnownBlock { number, index, time, rank, txid, subject, .. }: &KnownBlock) -> Self {
        let hash = subject_hash(&format!("{txid} {subject}"));
        Self { block: number.unwrap_or(0), within: Some((*index, time.seconds(), *rank, hash)) }
    }
}

impl Store {
    /// The first `count` references from `start` on. Their keys are in order only of block, so the
    /// last block's are all read.
    pub async fn references_from(&self, start: &Place, count: u16) -> Result<Vec<KnownBlock>> {
        let query = self.query_by_number(start.block, u64::MAX);
        let mut rows = Rows::growing(query, i32::from(count) + SPARE_REFERENCES);
        let mut first = BTreeMap::<Place, _>::new();
        while let Some(item) = rows.next().await? {
            let reference = blocks::read(item)?;
            let (place, is_full) = (Place::of(&reference), first.len() == usize::from(count));
            if is_full && first.last_key_value().is_none_or(|(last, _)| last.block < place.block) {
                break;
            } else if place >= *start {
                first.insert(place, reference);
                if is_full {
                    first.pop_last();
                }
            }
        }
        Ok(first.into_values().collect())
    }
}
