//! Lists transactions by their blocks.

use std::collections::HashMap;

use futures_util::future::try_join_all;
use futures_util::{StreamExt, TryStreamExt, stream};

use crate::did::{BlockHash, Effect};
use crate::store::dynamo::item::{self, Attributes, Item, ItemAddress, SORT};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::blocks::{self, BY_NUMBER, hash_partition};
use crate::store::layout::record::{ORPHAN, VOID, orphan_prefix, position_of};
use crate::store::{Canonicity, Entry, KnownBlock, Result, Store};

const CONCURRENT_READS: usize = 20;
const LONGEST_POSITION: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Every canonical block.
    Chain,
    Number(u64),
    Hash(BlockHash),
}

/// A paging cursor within a [`Scope`], of a length that DynamoDB accepts in a key.
#[derive(Debug)]
pub struct Position(String);

impl Position {
    pub fn new(text: &str) -> Option<Self> {
        (1..=LONGEST_POSITION).contains(&text.len()).then(|| Self(text.into()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Entry {
    /// Whether the transaction is on the chain but has no effect on its subject.
    pub fn is_void(&self) -> bool {
        self.position.starts_with(VOID)
    }
}

impl Store {
    /// Returns up to `count` references, newest block first, and a cursor if more remain.
    pub async fn references(
        &self,
        scope: Scope,
        after: Option<&Position>,
        count: u16,
    ) -> Result<(Vec<KnownBlock>, Option<Position>)> {
        let (partition, prefix) = match scope {
            Scope::Chain => (BY_NUMBER.to_owned(), String::new()),
            Scope::Number(number) => (BY_NUMBER.to_owned(), format!("{number:016x} ")),
            Scope::Hash(hash) => (hash_partition(hash), String::new()),
        };
        let start = after.map(|after| item::key(&partition, format!("{prefix}{}", after.0)));
        let query = match scope {
            Scope::Number(number) => self.query_by_number(number, number),
            _ => self.partition(Table::Lookups, &partition),
        };
        let query = query
            .scan_index_forward(false)
            .set_exclusive_start_key(start)
            .limit(i32::from(count) + 1);
        let (mut rows, mut references, mut last) = (Rows::from(query), Vec::new(), None);
        while let Some(item) = rows.next().await? {
            if references.len() == usize::from(count) {
                return Ok((references, last));
            }
            last = item.text(SORT)?.strip_prefix(&prefix).map(|rest| Position(rest.into()));
            references.push(blocks::read(item)?);
        }
        Ok((references, None))
    }

    /// The transactions, in the references' order. `None` if one is not there.
    pub async fn referenced_entries(
        &self,
        references: &[KnownBlock],
    ) -> Result<Option<Vec<Entry>>> {
        let Some(items) = self.referenced_items(references).await? else { return Ok(None) };
        try_join_all(items.into_iter().map(|item| self.entry(item))).await.map(Some)
    }

    /// A reference lacks its transaction's rank and effect. Most have the plainest, and the others
    /// are found by their txids.
    pub(super) async fn referenced_items(
        &self,
        references: &[KnownBlock],
    ) -> Result<Option<Vec<Item>>> {
        let addresses = Vec::from_iter(references.iter().map(likeliest_address));
        let keys = Vec::from_iter(addresses.iter().map(ItemAddress::key));
        let found = self.get_many(Table::Transactions, &keys, None).await?.into_iter();
        let mut found: HashMap<_, _> =
            found.map(|item| (ItemAddress::of(Table::Transactions, &item), item)).collect();
        let reads = references.iter().zip(&addresses).map(|(reference, address)| {
            let likeliest = found.remove(address);
            async move {
                match likeliest {
                    None => Box::pin(self.item_by_txid(reference)).await,
                    item => Ok(item),
                }
            }
        });
        let reads = stream::iter(Vec::from_iter(reads)).buffered(CONCURRENT_READS);
        Ok(reads.try_collect::<Vec<_>>().await?.into_iter().collect())
    }

    async fn item_by_txid(&self, reference: &KnownBlock) -> Result<Option<Item>> {
        let mut positions = self.positions_of(&reference.txid).await?.into_iter();
        match positions
            .find(|(subject, it)| *subject == reference.subject && !it.starts_with(ORPHAN))
        {
            Some((subject, position)) => {
                self.get(Table::Transactions, item::key(subject.as_str(), position)).await
            }
            None => Ok(None),
        }
    }
}

fn likeliest_address(reference: &KnownBlock) -> ItemAddress {
    let KnownBlock { time, txid, subject, hash, canonicity, .. } = reference;
    let prefix = (*canonicity != Canonicity::Canonical).then(|| orphan_prefix(*hash));
    let sort = prefix.unwrap_or_default() + &position_of(*time, 0, txid, Effect::Ordinary);
    ItemAddress { table: Table::Transactions, partition: subject.as_str().into(), sort }
}
