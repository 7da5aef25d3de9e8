//! Lists transactions by their blocks.

use std::collections::{HashMap, VecDeque};

use crate::did::{BlockHash, Effect};
use crate::store::dynamo::item::{self, Attributes, Item, ItemAddress, SORT, text};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::blocks::{self, BY_NUMBER, hash_partition};
use crate::store::layout::record::{FINAL, VOID, orphan_prefix, parse_position, position_of};
use crate::store::{Canonicity, Entries, Entry, KnownBlock, Result, Store, StoreError};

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

    /// Reads the transactions at once, and gives them in the references' order. It is a conflict
    /// if one is not there.
    pub async fn referenced(&self, references: &[KnownBlock]) -> Result<Entries<'_>> {
        let addresses = Vec::from_iter(references.iter().map(likeliest_address));
        let keys = Vec::from_iter(addresses.iter().map(ItemAddress::key));
        let found = self.get_many(Table::Transactions, &keys, None).await?.into_iter();
        let mut found: HashMap<_, _> =
            found.map(|item| (ItemAddress::of(Table::Transactions, &item), item)).collect();
        let mut items = VecDeque::new();
        for (reference, address) in references.iter().zip(&addresses) {
            items.push_back(match found.remove(address) {
                Some(item) => item,
                None => Box::pin(self.search_second(reference)).await?,
            });
        }
        Ok(Entries { store: self, rows: items.into() })
    }

    /// Goes through the subject's canonical transactions of the reference's second.
    async fn search_second(&self, reference: &KnownBlock) -> Result<Item> {
        let KnownBlock { time, txid, subject, .. } = reference;
        for prefix in [VOID, FINAL, ""] {
            let query = self
                .partition(Table::Transactions, subject.as_str())
                .key_condition_expression("pk = :pk AND begins_with(sk, :second)")
                .expression_attribute_values(
                    ":second",
                    text(format!("{prefix}{:012}#", time.seconds())),
                );
            let mut rows = Rows::from(query);
            while let Some(item) = rows.next().await? {
                if parse_position(item.text(SORT)?).is_some_and(|(.., found)| found == *txid) {
                    return Ok(item);
                }
            }
        }
        Err(StoreError::Conflict(format!("{txid} has left its block; if this lasts, run `check`")))
    }
}

/// A reference does not say if its transaction is void or final, which few are.
fn likeliest_address(reference: &KnownBlock) -> ItemAddress {
    let KnownBlock { time, rank, txid, subject, hash, canonicity, .. } = reference;
    let prefix = (*canonicity != Canonicity::Canonical).then(|| orphan_prefix(*hash));
    let sort = prefix.unwrap_or_default() + &position_of(*time, *rank, txid, Effect::Ordinary);
    ItemAddress { table: Table::Transactions, partition: subject.as_str().into(), sort }
}
