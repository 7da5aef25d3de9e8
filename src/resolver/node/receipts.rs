//! The ID transactions of the newest block that a receipt was passed on for. A node lists a
//! deactivation only from the block after it, and whoever has its receipt must see it at once.

use std::collections::HashMap;

use parking_lot::Mutex;

use crate::did::{SubjectKey, Transaction, Txid, union};
use crate::node::{Block, DidLog, Inclusion};

#[derive(Default)]
pub(super) struct RecentReceipts(Mutex<Newest>);

#[derive(Default)]
struct Newest {
    block: u64,
    logs: HashMap<Txid, DidLog>,
}

impl RecentReceipts {
    /// A receipt below the high-water `mark` is not kept: a node that is past a block lists all of it.
    pub fn note(&self, inclusion: &Inclusion, mark: u64) {
        let Some((txid, log)) = &inclusion.published else { return };
        if inclusion.block < mark {
            return;
        }
        let mut newest = self.0.lock();
        if newest.block != inclusion.block {
            *newest = Newest { block: inclusion.block, logs: HashMap::new() };
        }
        newest.logs.insert(txid.clone(), log.clone());
    }

    /// Adds the subject's transactions that `head` holds to what its node has listed.
    pub fn add_to(&self, listed: &mut Vec<Transaction>, subject: &SubjectKey, head: &Block) {
        let newest = self.0.lock();
        let in_head =
            newest.logs.iter().filter_map(|(txid, log)| log.to_transaction_in(head, txid));
        let own = Vec::from_iter(in_head.filter(|transaction| transaction.subject() == *subject));
        *listed = union(std::mem::take(listed), own);
    }
}
