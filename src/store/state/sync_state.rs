//! How far the chain is indexed, and the lease that admits one indexer at a time.

use std::collections::BTreeMap;

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;
use aws_sdk_dynamodb::types::{ConditionCheck, TransactWriteItem};
use serde::{Deserialize, Serialize};

use super::marker::STORE_PARTITION;
use crate::did::{BlockHash, Chain, Time};
use crate::store::dynamo::bulk::try_update;
use crate::store::dynamo::item::{self, Attributes, Item, number, text};
use crate::store::dynamo::table::Table;
use crate::store::{Result, Store, StoreError};
use crate::util::json::to_json;

/// A block is settled once this many blocks follow it, since a node refuses to undo six.
pub const SETTLED_DEPTH: u64 = 5;

/// A block through which everything is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub number: u64,
    pub hash: BlockHash,
    /// The block's time, in seconds.
    pub time: i64,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SyncState {
    pub chain_id: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub genesis: Option<BlockHash>,
    /// Checkpoints, newest last. After a reorganisation the sync restarts from an earlier one.
    pub trail: Vec<Checkpoint>,
    /// Blocks past the checkpoint, through this one, may be stored in part or from another fork.
    pub unconfirmed_through: Option<u64>,
    /// The node's newest block, when it was last asked.
    pub head: u64,
    /// When the node was last asked for its head, in seconds.
    pub checked_at: i64,
    /// Whether a sync has ever reached the head.
    pub caught_up: bool,
    /// Whether `caught_up` was set at an old head, perhaps of a node that was itself still syncing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_provisional: bool,
    /// `None` until block checking is turned on. Checking is never turned off again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checks: Option<BlockChecks>,
    /// The first block that a sync did not read, because the state showed no change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_skipped: Option<u64>,
    /// A block that has an ID transaction and its parent's state. No sync may then skip.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unchanged_state: Option<u64>,
    /// By a node's id, the block through which the index is what that node has.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub confirmed: BTreeMap<String, u64>,
    /// The newest settled block through which two nodes have both confirmed the index.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub witnessed: Option<u64>,
    #[serde(rename = "dissents", default, skip_serializing_if = "Vec::is_empty")]
    pub disagreements: Vec<Disagreement>,
    #[serde(rename = "stall", default, skip_serializing_if = "Option::is_none")]
    pub stuck: Option<Stuck>,
    /// The first address that the first sync stored, which a node that holds all DIDs knows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub oldest_did: Option<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct BlockChecks {
    /// Earlier blocks were stored unchecked, as those of an export are.
    pub first_block: u64,
    /// How many blocks were stored although they could not be checked.
    pub unchecked: u64,
    pub last_unchecked: Option<u64>,
}

/// A node whose block at a settled height differs from the indexed block.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Disagreement {
    /// The node's position in the list of nodes, from 1.
    pub node: usize,
    pub block: u64,
    /// Whether a majority of the nodes has since confirmed the indexed chain.
    pub outvoted: bool,
}

/// How a node's chain relates to the indexed one, best first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NodeStanding {
    Agrees,
    /// It has another block, and may be right.
    Dissents,
    /// It has another block, and a majority has confirmed the indexed one.
    Outvoted,
    /// It has another genesis.
    OtherChain,
}

/// Why the indexer makes no progress.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stuck {
    /// When the indexer became stuck, in seconds.
    pub since: i64,
    pub cause: String,
}

impl BlockChecks {
    /// A block that is read again, as after a reorganisation, counts once.
    pub fn count_unchecked(&mut self, first: u64, last: u64) {
        let first = self.last_unchecked.map_or(first, |counted| first.max(counted + 1));
        if first <= last {
            (self.unchecked, self.last_unchecked) = (self.unchecked + last - first + 1, Some(last));
        }
    }
}

impl SyncState {
    pub fn chain(&self) -> Chain {
        let first = self.trail.first().filter(|checkpoint| checkpoint.number == 0);
        Chain { id: self.chain_id, genesis: self.genesis.or(first.map(|genesis| genesis.hash)) }
    }

    pub fn checkpoint(&self) -> Option<Checkpoint> {
        self.trail.last().copied()
    }

    /// The checkpoint's number, or 0.
    pub fn indexed_block(&self) -> u64 {
        self.checkpoint().map_or(0, |checkpoint| checkpoint.number)
    }

    /// Whether a node disagrees with the indexed chain, and no majority has confirmed that chain.
    pub fn is_disputed(&self) -> bool {
        self.disagreements.iter().any(|disagreement| !disagreement.outvoted)
    }

    /// The one judgement of a node, for answers, for the indexer and for its witnesses.
    pub fn standing(&self, node: usize, chain: Chain) -> NodeStanding {
        match self.disagreements.iter().find(|disagreement| disagreement.node == node) {
            _ if self.chain().differs_from(chain) => NodeStanding::OtherChain,
            Some(Disagreement { outvoted: true, .. }) => NodeStanding::Outvoted,
            Some(_) => NodeStanding::Dissents,
            None => NodeStanding::Agrees,
        }
    }

    /// False for a checkpoint that came from an export, until a sync continues from it.
    pub fn has_synced(&self) -> bool {
        self.checked_at != 0
    }

    /// How many blocks the checkpoint is behind the node's head.
    pub fn lag(&self) -> u64 {
        self.head.saturating_sub(self.indexed_block())
    }
}

/// The right to index. Every write checks the holder's name, so a holder that stalls past the
/// lease's expiry cannot write after its successor, whatever the clocks say.
#[derive(Debug, Clone)]
pub struct Lease {
    holder: String,
}

impl Lease {
    pub const SECONDS: i64 = 15;
    /// A lease that ends further ahead was taken by a clock that was wrong, and counts as over.
    const LONGEST_SECONDS: i64 = 2 * Self::SECONDS;

    pub(in crate::store) fn check(&self, store: &Store) -> Result<TransactWriteItem> {
        let check = ConditionCheck::builder()
            .table_name(store.name(Table::Lookups))
            .set_key(Some(key()))
            .condition_expression("leaseHolder = :holder")
            .expression_attribute_values(":holder", text(&self.holder));
        Ok(TransactWriteItem::builder().condition_check(check.build()?).build())
    }
}

pub const SYNC: &str = "sync";

pub fn key() -> Item {
    item::key(STORE_PARTITION, SYNC)
}

const IS_FREE: &str = "attribute_not_exists(leaseEnd) OR leaseEnd < :now OR leaseEnd > :latest";

fn with_times(update: UpdateItemFluentBuilder, now: Time) -> UpdateItemFluentBuilder {
    update
        .expression_attribute_values(":now", number(now.seconds()))
        .expression_attribute_values(":latest", number(now.seconds() + Lease::LONGEST_SECONDS))
}

impl Store {
    /// `None` while another indexer holds the lease.
    pub async fn acquire_lease(&self, now: Time) -> Result<Option<Lease>> {
        // A read costs far less than a write that fails its condition.
        if let Some(item) = self.get(Table::Lookups, key()).await?
            && let Some(end) = item.optional::<i64>("leaseEnd")?
            && (0..=Lease::LONGEST_SECONDS).contains(&end.saturating_sub(now.seconds()))
        {
            return Ok(None);
        }
        let lease = Lease { holder: format!("{:032x}", fastrand::u128(..)) };
        let acquire = self
            .update_lease(&lease, now.seconds() + Lease::SECONDS)
            .update_expression("SET leaseHolder = :holder, leaseEnd = :until")
            .condition_expression(format!("{IS_FREE} OR leaseHolder = :holder"));
        match send(with_times(acquire, now)).await {
            Err(StoreError::LeaseLost | StoreError::Conflict(_)) => Ok(None),
            other => other.map(|()| Some(lease)),
        }
    }

    /// For an indexer that has no lease, and so no state. It does not speak for one that has.
    pub async fn note_stuck(&self, stuck: &Stuck, now: Time) -> Result<()> {
        let note = self
            .update(Table::Lookups, key())
            .update_expression("SET stall = :stall")
            .condition_expression(IS_FREE)
            .expression_attribute_values(":stall", text(to_json(stuck)));
        try_update(with_times(note, now)).await.map(drop)
    }

    pub async fn renew_lease(&self, lease: &Lease, now: Time) -> Result<()> {
        send(self.update_lease(lease, now.seconds() + Lease::SECONDS)).await
    }

    pub async fn release_lease(&self, lease: &Lease) -> Result<()> {
        send(self.update_lease(lease, 0)).await
    }

    /// Also renews the lease, and clears any unfinished import once the store is at the head.
    pub async fn save_sync_state(&self, lease: &Lease, state: &SyncState, now: Time) -> Result<()> {
        let is_whole = state.caught_up && state.lag() == 0;
        let clear_import = if is_whole { ", owed, restoring" } else { "" };
        let save = self
            .update_lease(lease, now.seconds() + Lease::SECONDS)
            .update_expression(format!(
                "SET leaseEnd = :until, progress = :progress REMOVE stall{clear_import}"
            ))
            .expression_attribute_values(":progress", text(to_json(state)));
        send(save).await
    }

    fn update_lease(&self, lease: &Lease, until: i64) -> UpdateItemFluentBuilder {
        self.update(Table::Lookups, key())
            .update_expression("SET leaseEnd = :until")
            .condition_expression("leaseHolder = :holder")
            .expression_attribute_values(":holder", text(&lease.holder))
            .expression_attribute_values(":until", number(until))
    }
}

async fn send(update: UpdateItemFluentBuilder) -> Result<()> {
    if try_update(update).await? { Ok(()) } else { Err(StoreError::LeaseLost) }
}
