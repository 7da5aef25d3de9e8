//! Compares all derived items with the transactions that they come from, and repairs differences.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{BuildHasher, RandomState};

use futures_util::{StreamExt, stream};

use super::plan::{Action, Step, take_revision};
use crate::did::{SubjectKey, excerpt};
use crate::store::dynamo::item::{Attributes, Item, ItemAddress};
use crate::store::dynamo::rows::Rows;
use crate::store::dynamo::table::Table;
use crate::store::layout::body::fingerprint;
use crate::store::layout::projection::WriteGroup;
use crate::store::layout::term::COUNTER_PREFIX;
use crate::store::state::journal::JOURNAL_PREFIX;
use crate::store::state::marker::STORE_PARTITION;
use crate::store::values::VALUES_PREFIX;
use crate::store::{RETRY_TIME, Record, Result, Store, StoreError, Writer};
use crate::util::backoff::retry;

const CONCURRENT_READS: usize = 8;

/// What is wrong with a store.
#[derive(Debug, Default)]
pub struct Audit {
    pub subjects: usize,
    damaged: BTreeSet<SubjectKey>,
    strays: Vec<ItemAddress>,
    /// The amount to add to each counter that is wrong.
    corrections: BTreeMap<String, i64>,
}

impl Audit {
    /// One line for each fault.
    pub fn findings(&self) -> Vec<String> {
        let damaged = self.damaged.iter().map(|subject| {
            format!(
                "{}: its document or index entries differ from its transactions",
                excerpt(&subject.to_string())
            )
        });
        let strays = self.strays.iter().map(|item| {
            format!(
                "item `{} {}` belongs to no transaction",
                excerpt(&item.partition),
                excerpt(&item.sort)
            )
        });
        let counters = self.corrections.iter().map(|(name, correction)| {
            format!("counter `{}` is off by {:+}", excerpt(name), -correction)
        });
        damaged.chain(strays).chain(counters).collect()
    }
}

/// The items that should exist, as hashes, so that a large store is checked in little memory.
#[derive(Default)]
struct ExpectedItems {
    hashers: [RandomState; 2],
    /// Maps the hash of an item's address to the hash of its content and its subject's index.
    items: HashMap<[u64; 2], (u64, usize)>,
}

impl ExpectedItems {
    fn address_hash(&self, address: &ItemAddress) -> [u64; 2] {
        self.hashers.each_ref().map(|hasher| hasher.hash_one(address))
    }

    fn insert(&mut self, address: &ItemAddress, item: &Item, subject: usize) {
        self.items.insert(self.address_hash(address), (fingerprint(item), subject));
    }
}

impl Store {
    /// Reads the whole store. The findings hold only if nothing writes meanwhile.
    pub async fn audit(&self) -> Result<Audit> {
        let (subjects, network) =
            (Vec::from_iter(self.subjects().await?), self.status().await?.network());
        let mut expected = ExpectedItems::default();
        let mut audit = Audit { subjects: subjects.len(), ..Audit::default() };
        let load = async |at: usize| (at, self.stored_projection(&subjects[at], network).await);
        let loads = stream::iter(0..subjects.len()).map(load);
        let mut loads = std::pin::pin!(loads.buffer_unordered(CONCURRENT_READS));
        while let Some((position, projection)) = loads.next().await {
            let projection = projection?;
            let (head, parts) = projection.head();
            expected.insert(&ItemAddress::of(Table::Documents, &head), &head, position);
            // The parts of a transaction have been read, and held to their digest.
            for part in &parts {
                expected.insert(&ItemAddress::of(Table::Transactions, part), part, position);
            }
            for row in projection.rows() {
                expected.insert(&row.address, &row.item, position);
                if let WriteGroup::Term(term) = row.group {
                    *audit.corrections.entry(term.counter().to_owned()).or_default() += 1;
                }
            }
        }
        for table in [Table::Transactions, Table::Documents, Table::Lookups] {
            let mut rows = Rows::growing(self.scan(table), Rows::FEW);
            while let Some(mut item) = rows.next().await? {
                let address = ItemAddress::of(table, &item);
                let lacks_revision =
                    table == Table::Documents && take_revision(&mut item).is_none();
                if let Some((hash, subject)) =
                    expected.items.remove(&expected.address_hash(&address))
                {
                    let is_intact = hash == fingerprint(&item) && !lacks_revision;
                    if !is_intact {
                        audit.damaged.insert(subjects[subject].clone());
                    }
                } else {
                    audit.note_unexpected(address, &item);
                }
            }
        }
        let missing = expected.items.values();
        audit.damaged.extend(missing.map(|(_, subject)| subjects[*subject].clone()));
        audit.corrections.retain(|_, correction| *correction != 0);
        Ok(audit)
    }
}

impl Audit {
    fn note_unexpected(&mut self, address: ItemAddress, item: &Item) {
        match (address.table, address.partition.strip_prefix(COUNTER_PREFIX)) {
            (Table::Lookups, Some(name)) => match item.required::<i64>("amount") {
                Ok(amount) => *self.corrections.entry(name.to_owned()).or_default() -= amount,
                Err(_) => self.strays.push(address),
            },
            (Table::Lookups, _) if address.partition == STORE_PARTITION => {}
            (Table::Lookups, _) if address.partition.starts_with(JOURNAL_PREFIX) => {}
            // The value index has an audit of its own.
            (Table::Lookups, _) if address.partition.starts_with(VALUES_PREFIX) => {}
            // Old documents' parts are kept, and rewriting a subject moves its misplaced items.
            (Table::Transactions, _) => {}
            _ => self.strays.push(address),
        }
    }
}

impl Writer {
    /// Deletes stray items and rewrites damaged subjects. Counters are left for [`Writer::recount`].
    pub async fn rebuild(&self, audit: &Audit) -> Result<()> {
        for address in &audit.strays {
            let delete = Action::Delete(address.clone());
            let first_block = delete.block();
            self.commit_once(Step { actions: vec![delete], first_block, ..Step::default() })
                .await?;
        }
        let mut rewriter = self.clone();
        rewriter.force_rewrite = true;
        let damaged = Vec::from_iter(audit.damaged.iter().cloned());
        let mut keep = |_: &SubjectKey, _: &mut Vec<Record>| {};
        rewriter.revise(damaged, &mut keep).await
    }

    /// Corrects the counters, from an audit made after [`Writer::rebuild`].
    pub async fn recount(&self, audit: &Audit) -> Result<()> {
        for (name, correction) in &audit.corrections {
            self.commit_once(Step {
                counts: [(name.clone(), *correction)].into(),
                ..Step::default()
            })
            .await?;
        }
        Ok(())
    }

    /// Retries only when DynamoDB says that nothing was written: corrections are not idempotent.
    async fn commit_once(&self, step: Step) -> Result<()> {
        let is_unwritten =
            |error: &_| matches!(error, StoreError::Conflict(_) | StoreError::Throttled(_));
        retry(RETRY_TIME, is_unwritten, || self.commit(step.clone())).await
    }
}
