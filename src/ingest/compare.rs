//! Compares the store's histories with a node's own answers, and mends them from its receipts.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::{IngestError, Result, lease, same_chain};
use crate::did::{SubjectKey, Time, Transaction, Txid, excerpt};
use crate::node::{Node, NodeError, Nodes};
use crate::store::{Condition, Origin, Record, Reviser, Store, StoreError};

const CONCURRENT_SUBJECTS: usize = 4;
const SUBJECTS_PER_REPAIR: usize = 50;

/// Where the store and the chain differ.
#[derive(Debug, Default)]
pub struct Comparison {
    pub compared: usize,
    pub subjects: usize,
    differences: BTreeMap<SubjectKey, Vec<Difference>>,
}

#[derive(Debug)]
enum Difference {
    Missing(Transaction),
    /// The chain's version.
    Altered(Transaction),
    Unconfirmed(Txid),
}

impl Comparison {
    /// Of `sample` subjects that are chosen at random, or of all.
    pub async fn make(store: &Store, nodes: &Nodes, sample: Option<usize>) -> Result<Self> {
        let referee = Referee::find(store, nodes).await?;
        let mut subjects = Vec::from_iter(store.subjects().await?);
        let mut comparison = Self { subjects: subjects.len(), ..Self::default() };
        subjects.retain(SubjectKey::is_id);
        fastrand::shuffle(&mut subjects);
        subjects.truncate(sample.unwrap_or(usize::MAX));
        comparison.compared = subjects.len();
        let compare = async |subject: SubjectKey| {
            let differences = referee.differences(&subject, store.records(&subject).await?).await?;
            Result::<_>::Ok((subject, differences))
        };
        let outcomes = stream::iter(subjects).map(compare).buffer_unordered(CONCURRENT_SUBJECTS);
        let differing =
            outcomes.try_filter(|(_, differences)| std::future::ready(!differences.is_empty()));
        comparison.differences = differing.try_collect().await?;
        Ok(comparison)
    }

    /// One line for each fault.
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

    pub async fn repair(mut self, store: &Store) -> Result<()> {
        let subjects = Vec::from_iter(self.differences.keys().cloned());
        if subjects.is_empty() {
            return Ok(());
        }
        lease::holding(store, async |lease| {
            let writer = store.writer(0).under(lease);
            writer.revise_in_batches(subjects, SUBJECTS_PER_REPAIR, &mut self).await?;
            Ok(())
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
}

impl Reviser for Comparison {
    async fn revise(
        &mut self,
        subject: &SubjectKey,
        records: &mut Vec<Record>,
    ) -> Result<(), StoreError> {
        for difference in self.differences.get(subject).into_iter().flatten() {
            records.retain(|record| {
                !record.is_canonical() || record.transaction.txid != *difference.txid()
            });
            if let Difference::Missing(genuine) | Difference::Altered(genuine) = difference {
                records.push(Record::canonical(genuine.clone()));
            }
        }
        Ok(())
    }
}

/// A node that knows at least what the store should.
struct Referee {
    node: Node,
    /// The store's checkpoint. What the chain has done since is lag, and no fault.
    indexed: Option<u64>,
    head_time: Time,
}

impl Referee {
    async fn find(store: &Store, nodes: &Nodes) -> Result<Self> {
        let Condition { sync: state, origin, .. } = store.condition().await?;
        if origin == Origin::Sandbox {
            return Err(StoreError::MixedOrigins.into());
        }
        let sightings = nodes.survey(|_| false).await?;
        let best = sightings.first().ok_or_else(|| NodeError::Failed("none answered".into()))?;
        let ours = state.as_ref().map_or(best.chain, |state| state.chain());
        sightings.iter().try_for_each(|sighting| same_chain(ours, sighting.chain))?;
        let (head, checkpoint) = (best.head.number.0, state.and_then(|state| state.checkpoint()));
        match checkpoint {
            _ if best.is_syncing() => Err(IngestError::NodeSyncing(head)),
            Some(indexed) if head < indexed.number => {
                Err(IngestError::NodeBehind { head, indexed: indexed.number })
            }
            Some(indexed) if best.node.block(indexed.number).await?.hash != indexed.hash => {
                Err(IngestError::Diverged(indexed.number))
            }
            _ => Ok(Self {
                node: best.node.clone(),
                indexed: checkpoint.map(|indexed| indexed.number),
                head_time: best.head.time(),
            }),
        }
    }

    /// The node's list leaves some transactions out, so whatever differs is settled by its receipt.
    async fn differences(
        &self,
        subject: &SubjectKey,
        records: Vec<Record>,
    ) -> Result<Vec<Difference>> {
        let canonical = records.into_iter().filter(Record::is_canonical);
        let stored: Vec<_> = canonical.map(|record| record.transaction).collect();
        let listed = self.node.history(subject).await?;
        let txids: BTreeSet<_> = stored.iter().chain(&listed).map(|each| &each.txid).collect();
        let mut differences = Vec::new();
        for txid in txids {
            let [ours, theirs] =
                [&stored, &listed].map(|all| all.iter().find(|each| each.txid == *txid));
            if ours.zip(theirs).is_some_and(|(ours, theirs)| agree(ours, theirs)) {
                continue;
            }
            let genuine =
                self.node.transaction(txid).await?.filter(|found| found.subject() == *subject);
            differences.extend(match (ours, genuine) {
                (Some(ours), Some(genuine)) => {
                    (!agree(ours, &genuine)).then_some(Difference::Altered(genuine))
                }
                (None, Some(genuine)) => {
                    self.is_due(&genuine).then_some(Difference::Missing(genuine))
                }
                // With no checkpoint, nothing else shows that the node has come far enough to know.
                (Some(ours), None) if self.indexed.is_none() && ours.timestamp > self.head_time => {
                    return Err(IngestError::NodeTooOld(self.head_time));
                }
                (Some(ours), None) if theirs.is_none() && !self.is_in_its_block(ours).await? => {
                    Some(Difference::Unconfirmed(txid.clone()))
                }
                _ => return Err(NodeError::Failed(format!("it has no receipt for {txid}")).into()),
            });
        }
        Ok(differences)
    }

    fn is_due(&self, transaction: &Transaction) -> bool {
        self.indexed.is_none() || transaction.placement.number <= self.indexed
    }

    /// Nothing is deleted on the word of one empty answer.
    async fn is_in_its_block(&self, transaction: &Transaction) -> Result<bool> {
        let block = self.node.canonical_block(transaction.placement.hash).await?;
        let is_there = block.is_some_and(|block| block.index_of(&transaction.txid).is_some());
        Ok(is_there && self.node.receipt(&transaction.txid).await?.is_none())
    }
}

fn agree(ours: &Transaction, theirs: &Transaction) -> bool {
    ours.timestamp == theirs.timestamp && ours.operation.is_same_as(&theirs.operation)
}
