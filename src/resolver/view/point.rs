//! A state of the chain: which transactions count, and what time it is.

use crate::did::{BlockHash, Time};
use crate::resolver::{ResolveError, Result};
use crate::store::Entry;

#[derive(Debug, Clone)]
pub struct ChainPoint {
    /// The last canonical block that counts. `None` if not even the first does.
    pub(super) through: Option<u64>,
    /// The orphaned blocks that count after `through`.
    pub(super) fork: Vec<BlockHash>,
    pub(super) is_latest: bool,
    /// The store has times only for blocks with ID transactions, so another's lies in a range.
    min_time: Time,
    max_time: Time,
}

impl ChainPoint {
    pub(super) fn latest(now: Time) -> Self {
        Self { is_latest: true, ..Self::at(Some(u64::MAX), now) }
    }

    pub(super) fn at(through: Option<u64>, time: Time) -> Self {
        Self { through, fork: Vec::new(), min_time: time, max_time: time, is_latest: false }
    }

    pub(super) fn between(through: u64, min_time: Time, max_time: Time) -> Self {
        Self { max_time, ..Self::at(Some(through), min_time) }
    }

    pub(super) fn includes(&self, entry: &Entry) -> Result<bool> {
        match entry.placement.number {
            _ if self.is_latest => Ok(true),
            Some(number) => Ok(Some(number) <= self.through),
            None => self.holds(|time| entry.timestamp <= time),
        }
    }

    pub fn is_past(&self, expires: Option<Time>) -> Result<bool> {
        self.holds(|time| time.is_past(expires))
    }

    /// Fails unless the answer is the same at every time that the block may have.
    fn holds(&self, condition: impl Fn(Time) -> bool) -> Result<bool> {
        match (condition(self.min_time), condition(self.max_time)) {
            (first, last) if first == last => Ok(first),
            _ => Err(ResolveError::UnknownBlockTime),
        }
    }
}
