//! The blocks that carry ID transactions. Each transaction has one item under its block's number
//! and one under its hash, so no item is shared between subjects.

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;

use crate::did::{BlockHash, SubjectKey, Time, Txid};
use crate::store::dynamo::item::{
    self, Attributes, Item, ItemAddress, SORT, number, sha256_hex, text, unreadable,
};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::{Canonicity, Record, Result, Store};

pub const BY_NUMBER: &str = "blocks";

/// A block, as recorded in the index item of one of its transactions.
#[derive(Debug, Clone)]
pub struct KnownBlock {
    pub number: Option<u64>,
    pub hash: Option<BlockHash>,
    pub time: Time,
    pub canonicity: Canonicity,
    /// The transaction that the item belongs to, and its subject.
    pub txid: Txid,
    pub subject: SubjectKey,
    /// Its index in the block, or 0 if that is not known.
    pub index: u64,
    /// Its rank among the subject's transactions of that second.
    pub rank: usize,
}

/// An item has `blockIndex` and `rank` only where they are not 0.
pub fn items_of(subject: &SubjectKey, record: &Record, rank: usize) -> impl Iterator<Item = Item> {
    let transaction = &record.transaction;
    let placement = transaction.placement;
    let name = format!("{} {}", transaction.txid, subject_hash(subject.as_str()));
    let describe = |key: Item| {
        let item = key
            .with("subject", text(subject.as_str()))
            .with("time", number(transaction.timestamp.seconds()))
            .with("blockNumber", placement.number.map(number))
            .with("blockHash", placement.hash.map(text))
            .with("blockIndex", placement.index.filter(|index| *index > 0).map(number))
            .with("rank", (rank > 0).then(|| number(rank)));
        match record.canonicity {
            Canonicity::Canonical => item,
            Canonicity::Orphaned { follows } => {
                item.with("orphaned", number(1)).with("follows", follows.map(text))
            }
        }
    };
    let canonical_number = if record.is_canonical() { placement.number } else { None };
    let by_number =
        canonical_number.map(|number| item::key(BY_NUMBER, format!("{number:016x} {name}")));
    let by_hash = placement.hash.map(|hash| item::key(hash_partition(hash), &name));
    [by_number.map(describe), by_hash.map(describe)].into_iter().flatten()
}

/// Stands for a subject in a sort key, which a subject can be too long for.
pub fn subject_hash(subject: &str) -> String {
    sha256_hex(subject)[..16].into()
}

pub fn hash_partition(hash: BlockHash) -> String {
    format!("block#{hash}")
}

/// The block's number, if this is the address of an item that is filed by it.
pub fn number_in(address: &ItemAddress) -> Option<u64> {
    let (number, _) = address.sort.split_once(' ').filter(|_| address.partition == BY_NUMBER)?;
    u64::from_str_radix(number, 16).ok()
}

pub fn read(item: Item) -> Result<KnownBlock> {
    let txid = item.text(SORT)?.rsplit(' ').nth(1).and_then(|txid| txid.parse().ok());
    Ok(KnownBlock {
        txid: txid.ok_or_else(|| unreadable(SORT))?,
        number: item.optional("blockNumber")?,
        hash: item.optional("blockHash")?,
        time: Time::from_seconds(item.required("time")?),
        canonicity: if item.contains_key("orphaned") {
            Canonicity::Orphaned { follows: item.optional("follows")? }
        } else {
            Canonicity::Canonical
        },
        subject: SubjectKey::from_stored(item.required("subject")?),
        index: item.optional("blockIndex")?.unwrap_or(0),
        rank: item.optional("rank")?.unwrap_or(0),
    })
}

impl Store {
    pub async fn block_by_hash(&self, hash: BlockHash) -> Result<Option<KnownBlock>> {
        let query = self.partition(Table::Lookups, &hash_partition(hash)).limit(1);
        Rows::from(query).next().await?.map(read).transpose()
    }

    /// The last canonical block with an ID transaction, up to and including `number`.
    pub async fn block_at_or_before(&self, number: u64) -> Result<Option<KnownBlock>> {
        let query = self.query_by_number(0, number).scan_index_forward(false).limit(1);
        Rows::from(query).next().await?.map(read).transpose()
    }

    pub async fn block_at_or_after(&self, number: u64) -> Result<Option<KnownBlock>> {
        let query = self.query_by_number(number, u64::MAX).limit(1);
        Rows::from(query).next().await?.map(read).transpose()
    }

    /// Returns the block of each canonical transaction in blocks `first..=last`, oldest first.
    pub async fn blocks_between(&self, first: u64, last: u64) -> Result<Vec<KnownBlock>> {
        if first > last {
            return Ok(Vec::new());
        }
        Rows::from(self.query_by_number(first, last)).all().await?.into_iter().map(read).collect()
    }

    pub(in crate::store) fn query_by_number(&self, first: u64, last: u64) -> QueryFluentBuilder {
        self.between(Table::Lookups, BY_NUMBER, format!("{first:016x}"), format!("{last:016x}~"))
    }
}
