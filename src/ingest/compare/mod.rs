//! Compares the store's histories with a node's answers, and repairs them from the node's blocks.

mod reference_node;

use std::collections::BTreeMap;

use futures_util::{StreamExt, stream};

use super::{Result, lease};
use crate::did::{SubjectKey, Transaction, Txid, excerpt};
use crate::node::Nodes;
use crate::store::{Record, Store};
use reference_node::{ReferenceNode, SubjectDiff};

const CONCURRENT_SUBJECTS: usize = 4;
/// A node that fails on this many subjects before it answers for one is broken.
const FAILURES_BEFORE_GIVING_UP: usize = 20;

/// Where the store and the chain differ.
#[derive(Debug, Default)]
pub struct Comparison {
    pub compared: usize,
    pub subjects: usize,
    differences: BTreeMap<SubjectKey, Vec<Difference>>,
    /// The subjects that the node failed on, with the cause. They do not count as compared.
    failures: BTreeMap<SubjectKey, String>,
}

#[derive(Debug)]
enum Difference {
    Missing(Transaction),
    /// Holds the chain's version of the transaction.
    Altered(Transaction),
    Unconfirmed(Txid),
}

impl Comparison {
    /// Compares `sample` subjects chosen at random, or all subjects.
    pub async fn make(store: &Store, nodes: &Nodes, sample: Option<usize>) -> Result<Self> {
        let reference = ReferenceNode::find(store, nodes).await?;
        let mut subjects = Vec::from_iter(store.subjects().await?);
        let mut comparison = Self { subjects: subjects.len(), ..Self::default() };
        subjects.retain(SubjectKey::is_id);
        fastrand::shuffle(&mut subjects);
        subjects.truncate(sample.unwrap_or(usize::MAX));
        let compare = async |subject: SubjectKey| {
            let diff = reference.diff(&subject, store.records(&subject).await?).await?;
            Result::<_>::Ok((subject, diff))
        };
        let outcomes = stream::iter(subjects).map(compare).buffer_unordered(CONCURRENT_SUBJECTS);
        let mut outcomes = std::pin::pin!(outcomes);
        while let Some(outcome) = outcomes.next().await {
            let (subject, SubjectDiff { differences, failure }) = outcome?;
            let is_broken =
                comparison.compared == 0 && comparison.failures.len() >= FAILURES_BEFORE_GIVING_UP;
            match failure {
                Some(error) if is_broken => return Err(error),
                Some(error) => _ = comparison.failures.insert(subject.clone(), error.to_string()),
                None => comparison.compared += 1,
            }
            if !differences.is_empty() {
                comparison.differences.insert(subject, differences);
            }
        }
        Ok(comparison)
    }

    /// One line for each difference.
    pub fn findings(&self) -> Vec<String> {
        let describe = |subject: &SubjectKey, difference: &Difference| {
            let problem = match difference {
                Difference::Missing(_) => "is on the chain and not in the store",
                Difference::Altered(_) => "differs from the chain's",
                Difference::Unconfirmed(_) => "is in the store and not on the chain",
            };
            format!("{}: transaction {} {problem}", excerpt(&subject.to_id()), difference.txid())
        };
        let all = self.differences.iter();
        all.flat_map(|(subject, found)| found.iter().map(|each| describe(subject, each))).collect()
    }

    /// One line for each subject that the node failed on.
    pub fn failures(&self) -> Vec<String> {
        let describe = |(subject, cause): (&SubjectKey, _)| {
            format!("{}: not compared in full: {cause}", excerpt(&subject.to_id()))
        };
        self.failures.iter().map(describe).collect()
    }

    pub async fn repair(self, store: &Store) -> Result<()> {
        let subjects = Vec::from_iter(self.differences.keys().cloned());
        if subjects.is_empty() {
            return Ok(());
        }
        let mut mend = |subject: &SubjectKey, records: &mut Vec<Record>| {
            for difference in self.differences.get(subject).into_iter().flatten() {
                difference.mend(records);
            }
        };
        lease::holding(store, async |lease| {
            let writer = store.writer(0, store.status().await?.network()).with_lease(lease);
            Ok(writer.revise(subjects, &mut mend).await?)
        })
        .await
    }
}

impl Difference {
    fn txid(&self) -> &Txid {
        match self {
            Self::Missing(transaction) | Self::Altered(transaction) => &transaction.txid,
            Self::Unconfirmed(txid) => txid,
        }
    }

    fn mend(&self, records: &mut Vec<Record>) {
        records.retain(|record| !record.is_canonical() || record.transaction.txid != *self.txid());
        if let Self::Missing(genuine) | Self::Altered(genuine) = self {
            records.push(Record::canonical(genuine.clone()));
        }
    }
}
