//! Compares the store's histories with a node's answers, and repairs them from the node's blocks.

mod reference_node;

use std::collections::BTreeMap;

use futures_util::{StreamExt, stream};

use super::{IngestError, ReadRules, Result, lease};
use crate::did::{SubjectKey, Time, Transaction, Txid, excerpt};
use crate::node::Nodes;
use crate::store::{Edit, Store};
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
    /// Why the chain could not be read to the end.
    unread: Option<IngestError>,
}

#[derive(Debug)]
enum Difference {
    Missing(Transaction),
    /// Holds the chain's version of the transaction.
    Altered(Transaction),
    Unconfirmed(Txid, Time),
}

impl Comparison {
    /// Compares `sample` subjects chosen at random, or all subjects. With all of them, it also reads
    /// the chain as a sync does, which alone can find a subject that the store lacks.
    pub async fn make(
        store: &Store,
        nodes: &Nodes,
        sample: Option<usize>,
        rules: &ReadRules,
    ) -> Result<Self> {
        let reference = ReferenceNode::find(store, nodes, rules).await?;
        let mut subjects = Vec::from_iter(store.subjects().await?);
        let mut comparison = Self { subjects: subjects.len(), ..Self::default() };
        subjects.retain(SubjectKey::is_id);
        fastrand::shuffle(&mut subjects);
        let is_sample = sample.is_some_and(|sample| sample < subjects.len());
        subjects.truncate(sample.unwrap_or(usize::MAX));
        let compare = async |subject: SubjectKey| {
            let diff = reference.diff(&subject, store).await?;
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
        if !is_sample {
            match reference.find_missing(store, |missing| comparison.add_missing(missing)).await {
                Err(error @ IngestError::Store(_)) => return Err(error),
                outcome => comparison.unread = outcome.err(),
            }
        }
        Ok(comparison)
    }

    fn add_missing(&mut self, transaction: Transaction) {
        let known = self.differences.entry(transaction.subject()).or_default();
        if known.iter().all(|difference| *difference.txid() != transaction.txid) {
            known.push(Difference::Missing(transaction));
        }
    }

    pub fn unread(&self) -> Option<String> {
        self.unread.as_ref().map(|error| format!("the chain was not read to the end: {error}"))
    }

    /// One line for each difference.
    pub fn findings(&self) -> Vec<String> {
        let describe = |subject: &SubjectKey, difference: &Difference| {
            let problem = match difference {
                Difference::Missing(_) => "is on the chain and not in the store",
                Difference::Altered(_) => "differs from the chain's",
                Difference::Unconfirmed(..) => "is in the store and not on the chain",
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
        if self.differences.is_empty() {
            return Ok(());
        }
        let edits = self.differences.into_iter().flat_map(|(subject, differences)| {
            differences.into_iter().map(move |difference| match difference {
                Difference::Missing(genuine) | Difference::Altered(genuine) => {
                    Edit::Add(genuine.into())
                }
                Difference::Unconfirmed(txid, time) => Edit::Remove(subject.clone(), txid, time),
            })
        });
        lease::holding(store, async |lease| {
            let writer = store.writer(0, store.status().await?.network()).with_lease(lease);
            Ok(writer.edit(edits).await?)
        })
        .await
    }
}

impl Difference {
    fn txid(&self) -> &Txid {
        match self {
            Self::Missing(transaction) | Self::Altered(transaction) => &transaction.txid,
            Self::Unconfirmed(txid, _) => txid,
        }
    }
}
