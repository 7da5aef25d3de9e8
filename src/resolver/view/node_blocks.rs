//! What nodes have told one request about blocks that the store does not describe.

use std::collections::HashMap;

use parking_lot::Mutex;

use crate::did::{BlockHash, Time};
use crate::resolver::{Limit, Result};
use crate::store::Canonicity;

#[derive(Default)]
pub struct NodeBlocks {
    pub by_hash: Lookups<BlockHash, FoundBlock>,
    pub times: Lookups<u64, Time>,
}

#[derive(Clone, Copy)]
pub struct FoundBlock {
    pub hash: BlockHash,
    pub number: Option<u64>,
    pub time: Time,
    pub canonicity: Canonicity,
    /// Whether it may hold ID transactions that the store lacks, if it is orphaned.
    pub has_unknown_transactions: bool,
}

pub struct Lookups<K, V>(Mutex<HashMap<K, Option<V>>>);

impl<K, V> Default for Lookups<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + std::hash::Hash, V: Copy> Lookups<K, V> {
    /// Runs `ask` unless this request has done so for the block, or for `most` others.
    pub async fn get_or_ask(
        &self,
        block: K,
        most: usize,
        ask: impl Future<Output = Result<Option<V>>>,
    ) -> Result<Option<V>> {
        {
            let known = self.0.lock();
            match known.get(&block) {
                Some(answer) => return Ok(*answer),
                None if known.len() >= most => return Err(Limit::Blocks(most).into()),
                None => {}
            }
        }
        let answer = ask.await?;
        self.0.lock().insert(block, answer);
        Ok(answer)
    }
}
