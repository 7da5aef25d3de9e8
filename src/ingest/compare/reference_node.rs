//! Finds how one subject's history differs from the chain's, by asking a node.

use std::collections::BTreeSet;

use super::Difference;
use crate::did::{SubjectKey, Time, Transaction, Txid};
use crate::ingest::blocks::BlockReader;
use crate::ingest::{IngestError, Result, same_chain};
use crate::node::{Block, HistoryScope, NodeError, Nodes};
use crate::store::{Origin, Record, Store, StoreError, StoreStatus};

/// The node to compare with: not syncing, and holding the store's checkpoint if there is one.
pub(super) struct ReferenceNode {
    reader: BlockReader,
    /// The store's checkpoint. A later transaction that the store lacks is lag, not a difference.
    indexed: Option<u64>,
    head_time: Time,
}

#[derive(Default)]
pub(super) struct SubjectDiff {
    pub differences: Vec<Difference>,
    /// The node failure that left the comparison of this subject incomplete.
    pub failure: Option<IngestError>,
}

impl ReferenceNode {
    pub async fn find(store: &Store, nodes: &Nodes) -> Result<Self> {
        let StoreStatus { sync: state, origin, .. } = store.status().await?;
        if origin == Origin::Sandbox {
            return Err(StoreError::MixedOrigins.into());
        }
        let statuses = nodes.survey(|_| false).await?;
        let best = statuses.first().ok_or_else(|| NodeError::failed("none answered"))?;
        let ours = state.as_ref().map_or(best.chain, |state| state.chain());
        statuses.iter().try_for_each(|status| same_chain(ours, status.chain))?;
        let verifies = statuses.iter().any(|status| status.has_checkable_blocks)
            || state.as_ref().is_some_and(|state| state.checks.is_some());
        let (node, trusted, witnesses) = (best.node.clone(), [].into(), Vec::new());
        let reader = BlockReader { node, verifies, trusted, witnesses };
        let (head, checkpoint) = (best.head.number.0, state.and_then(|state| state.checkpoint()));
        match checkpoint {
            _ if best.is_syncing() => Err(IngestError::NodeSyncing(head)),
            Some(indexed) if head < indexed.number => {
                Err(IngestError::NodeBehind { head, indexed: indexed.number })
            }
            Some(indexed) if best.node.block(indexed.number).await?.hash != indexed.hash => {
                Err(IngestError::Diverged(indexed.number))
            }
            _ => {
                let indexed = checkpoint.map(|indexed| indexed.number);
                Ok(Self { reader, indexed, head_time: best.head.time() })
            }
        }
    }

    /// An error ends the whole comparison. A failure on this subject alone is in the `Ok` value.
    pub async fn diff(&self, subject: &SubjectKey, records: Vec<Record>) -> Result<SubjectDiff> {
        let mut diff = SubjectDiff::default();
        match self.compare(subject, records, &mut diff).await {
            Err(IngestError::Node(error @ NodeError::NoSuchMethod(_))) => return Err(error.into()),
            Err(
                error @ (IngestError::Node(_)
                | IngestError::BadBlock { .. }
                | IngestError::NoReceipt { .. }),
            ) => {
                // If the node is down, this ends the comparison.
                self.reader.node.status().await?;
                diff.failure = Some(error);
            }
            outcome => outcome?,
        }
        Ok(diff)
    }

    /// The node's history omits some transactions, so each mismatch is decided from its block.
    async fn compare(
        &self,
        subject: &SubjectKey,
        records: Vec<Record>,
        diff: &mut SubjectDiff,
    ) -> Result<()> {
        let canonical = records.into_iter().filter(Record::is_canonical);
        let stored: Vec<_> = canonical.map(|record| record.transaction).collect();
        let listed = match self.reader.node.history(subject, HistoryScope::Whole).await {
            Err(error @ NodeError::CallFailed(_)) if subject.credential_owner().is_none() => {
                diff.failure = Some(error.into());
                self.reader.node.history(subject, HistoryScope::Newest).await?
            }
            whole => whole?,
        };
        let txids: BTreeSet<_> = stored.iter().chain(&listed).map(|each| &each.txid).collect();
        for txid in txids {
            let [ours, theirs] =
                [&stored, &listed].map(|all| all.iter().find(|each| each.txid == *txid));
            if ours.zip(theirs).is_some_and(|(ours, theirs)| agree(ours, theirs)) {
                continue;
            }
            let genuine = self.genuine(txid).await?.filter(|found| found.subject() == *subject);
            let difference = match (ours, genuine) {
                (Some(ours), Some(genuine)) if agree(ours, &genuine) => continue,
                (Some(_), Some(genuine)) => Difference::Altered(genuine),
                (None, Some(genuine)) if self.is_expected(&genuine) => Difference::Missing(genuine),
                (None, Some(_)) => continue,
                // Without a checkpoint, only the head's time shows that the node is recent enough.
                (Some(ours), None) if self.indexed.is_none() && ours.timestamp > self.head_time => {
                    return Err(IngestError::NodeTooOld(self.head_time));
                }
                (Some(ours), None) if theirs.is_none() && !self.is_in_its_block(ours).await? => {
                    Difference::Unconfirmed(txid.clone())
                }
                _ => return Err(NodeError::failed(format!("it has no receipt for {txid}")).into()),
            };
            diff.differences.push(difference);
        }
        Ok(())
    }

    fn is_expected(&self, transaction: &Transaction) -> bool {
        self.indexed.is_none() || transaction.placement.number <= self.indexed
    }

    /// The chain's version of an ID transaction, from the block that its receipt names.
    async fn genuine(&self, txid: &Txid) -> Result<Option<Transaction>> {
        let Some(receipt) = self.reader.node.receipt(txid).await?.value else { return Ok(None) };
        self.find_in(self.reader.node.block_of(txid, &receipt).await?, txid).await
    }

    /// A second check, so that one missing receipt is not enough to delete a transaction.
    async fn is_in_its_block(&self, transaction: &Transaction) -> Result<bool> {
        let Transaction { placement, txid, .. } = transaction;
        let Some(hash) = placement.hash else { return Ok(false) };
        let block = match placement.number.filter(|number| Some(*number) <= self.indexed) {
            // The node has our checkpoint, so it must have this block.
            Some(number) => Some(self.reader.header(number).await?).filter(|it| it.hash == hash),
            None => self.reader.node.canonical_block(hash, placement.number).await?,
        };
        let Some(block) = block else { return Ok(false) };
        let found = self.find_in(block, txid).await?;
        Ok(found.is_some_and(|found| found.subject() == transaction.subject()))
    }

    /// Reads the whole block, as a sync does, so that the block is checked.
    async fn find_in(&self, block: Block, txid: &Txid) -> Result<Option<Transaction>> {
        let span = self.reader.read(vec![block]).await;
        span.error.map_or(Ok(()), Err)?;
        if !span.unchecked.is_empty() {
            return Err(NodeError::failed(format!("the block of {txid} cannot be checked")).into());
        }
        Ok(span.transactions.into_iter().find(|each| each.txid == *txid))
    }
}

fn agree(ours: &Transaction, theirs: &Transaction) -> bool {
    ours.timestamp == theirs.timestamp && ours.operation.is_same_as(&theirs.operation)
}
