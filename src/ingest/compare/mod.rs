//! Compares the store's histories with a node's answers, and repairs them from the node's blocks.

mod reference_node;

use std::collections::BTreeMap;

use futures_util::{StreamExt, stream};

use super::spool::{BYTES_AT_ONCE, Spool, SpoolRange};
use super::{IngestError, ReadRules, Result, lease, ledger};
use crate::did::{SubjectKey, Time, Transaction, Txid, excerpt};
use crate::node::Nodes;
use crate::store::{Edit, Record, Store};
use reference_node::{ReferenceNode, SubjectDiff};

const CONCURRENT_SUBJECTS: usize = 4;
/// A node that fails on this many subjects before it answers for one is broken.
const FAILURES_BEFORE_GIVING_UP: usize = 20;

/// Where the store and the chain differ.
#[derive(derive_more::Debug, Default)]
pub struct Comparison {
    pub compared: usize,
    pub subjects: usize,
    /// What is wrong with each transaction, and the chain's version of it, if the chain has one.
    differences: BTreeMap<(SubjectKey, Time, Txid), (&'static str, Option<SpoolRange>)>,
    #[debug(skip)]
    spool: Spool,
    /// The subjects that the node failed on, with the cause. They do not count as compared.
    failures: BTreeMap<SubjectKey, String>,
    /// Why the chain could not be read to the end.
    unread: Option<IngestError>,
}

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
            differences.into_iter().try_for_each(|it| comparison.note(subject.clone(), it))?;
        }
        if !is_sample {
            let note = |it: Transaction| comparison.note(it.subject(), Difference::Missing(it));
            match reference.find_missing(store, note).await {
                Err(error @ (IngestError::Store(_) | IngestError::Spool(_))) => return Err(error),
                outcome => comparison.unread = outcome.err(),
            }
        }
        Ok(comparison)
    }

    fn note(&mut self, subject: SubjectKey, difference: Difference) -> Result<()> {
        let (problem, genuine) = match difference {
            Difference::Missing(genuine) => ("is on the chain and not in the store", genuine),
            Difference::Altered(genuine) => ("differs from the chain's", genuine),
            Difference::Unconfirmed(txid, time) => {
                let problem = "is in the store and not on the chain";
                self.differences.insert((subject, time, txid), (problem, None));
                return Ok(());
            }
        };
        let key = (subject, genuine.timestamp, genuine.txid.clone());
        let line = self.spool.write(&ledger::to_line(&Record::canonical(genuine), None))?;
        self.differences.entry(key).or_insert((problem, Some(line)));
        Ok(())
    }

    pub fn unread(&self) -> Option<String> {
        self.unread.as_ref().map(|error| format!("the chain was not read to the end: {error}"))
    }

    /// One line for each difference.
    pub fn findings(&self) -> Vec<String> {
        let lines = self.differences.iter().map(|((subject, _, txid), (problem, _))| {
            format!("{}: transaction {txid} {problem}", excerpt(&subject.to_id()))
        });
        lines.collect()
    }

    /// One line for each subject that the node failed on.
    pub fn failures(&self) -> Vec<String> {
        let describe = |(subject, cause): (&SubjectKey, _)| {
            format!("{}: not compared in full: {cause}", excerpt(&subject.to_id()))
        };
        self.failures.iter().map(describe).collect()
    }

    pub async fn repair(self, store: &Store) -> Result<()> {
        let Self { differences, mut spool, .. } = self;
        if differences.is_empty() {
            return Ok(());
        }
        lease::holding(store, async |lease| {
            let writer = store.writer(0, store.status().await?.network()).with_lease(lease);
            let (mut edits, mut bytes) = (Vec::new(), 0);
            for ((subject, time, txid), (_, genuine)) in differences {
                bytes += genuine.map_or(0, |line| line.length);
                edits.push(match genuine {
                    Some(line) => {
                        Edit::Add(ledger::from_own_line(&spool.read(line)?)?.transaction.into())
                    }
                    None => Edit::Remove(subject, txid, time),
                });
                if bytes >= BYTES_AT_ONCE {
                    writer.edit(std::mem::take(&mut edits)).await?;
                    bytes = 0;
                }
            }
            Ok(writer.edit(edits).await?)
        })
        .await
    }
}
