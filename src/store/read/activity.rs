//! Lists transactions by their blocks.

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;

use crate::did::BlockHash;
use crate::store::dynamo::item::{self, Attributes, SORT, text};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::blocks::{self, BY_NUMBER, hash_partition};
use crate::store::layout::record::{FINAL, ORPHAN, VOID, parse_position};
use crate::store::{Canonicity, Entry, KnownBlock, Result, Store};

/// The prefixes that a canonical transaction's sort key can have, most common first.
const CANONICAL_PREFIXES: [&str; 3] = ["", VOID, FINAL];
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
        let query = self
            .starting_with(Table::Lookups, &partition, &prefix)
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

    /// Reads only the subject's transactions from the same second as the reference.
    pub async fn referenced_entry(&self, reference: &KnownBlock) -> Result<Option<Entry>> {
        let prefixes =
            match reference.hash.filter(|_| reference.canonicity != Canonicity::Canonical) {
                Some(block) => vec![format!("{ORPHAN}{block}#")],
                None => CANONICAL_PREFIXES.map(String::from).into(),
            };
        for prefix in prefixes {
            let second = format!("{prefix}{:012}#", reference.time.seconds());
            let query =
                self.starting_with(Table::Transactions, reference.subject.as_str(), &second);
            let mut rows = Rows::from(query);
            while let Some(item) = rows.next().await? {
                if parse_position(item.text(SORT)?).is_some_and(|(.., txid)| txid == reference.txid)
                {
                    return self.entry(item).await.map(Some);
                }
            }
        }
        Ok(None)
    }

    fn starting_with(&self, table: Table, partition: &str, prefix: &str) -> QueryFluentBuilder {
        let whole = self.partition(table, partition);
        // DynamoDB refuses an empty string in a key condition.
        if prefix.is_empty() {
            return whole;
        }
        whole
            .key_condition_expression("pk = :pk AND begins_with(sk, :prefix)")
            .expression_attribute_values(":prefix", text(prefix))
    }
}
