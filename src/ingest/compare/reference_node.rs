//! Finds how one subject's history differs from the chain's, by asking a node.

use std::collections::BTreeMap;

use super::Difference;
use crate::did::{SubjectKey, Time, Transaction, Txid};
use crate::ingest::reader::BlockReader;
use crate::ingest::{IngestError, ReadRules, Result, same_chain};
use crate::node::{Block, HistoryScope, NodeError, Nodes};
use crate::store::{Origin, Store, StoreError, StoreStatus};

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
    pub async fn find(store: &Store, nodes: &Nodes, rules: &ReadRules) -> Result<Self> {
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
        let reader = BlockReader::new(best, verifies, rules, &[]);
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

    /// Gives `found` each transaction up to the store's checkpoint that the store lacks.
    pub async fn find_missing(
        &self,
        store: &Store,
        mut found: impl FnMut(Transaction) -> Result<()>,
    ) -> Result<()> {
        let Some(indexed) = self.indexed else { return Ok(()) };
        let mut spans = self.reader.spans(None, indexed);
        while let Some(mut span) = spans.next().await? {
            span.subtract(store, &self.reader.node).await?;
            while let Some(transactions) = span.next_transactions()? {
                transactions.into_iter().try_for_each(&mut found)?;
            }
        }
        Ok(())
    }

    /// An error ends the whole comparison. A failure on this subject alone is in the `Ok` value.
    pub async fn diff(&self, subject: &SubjectKey, store: &Store) -> Result<SubjectDiff> {
        let mut diff = SubjectDiff::default();
        match self.compare(subject, store, &mut diff).await {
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
        store: &Store,
        diff: &mut SubjectDiff,
    ) -> Result<()> {
        let node = &self.reader.node;
        let listed = match node.history(subject, HistoryScope::Whole).await {
            Err(error @ NodeError::CallFailed(_)) if subject.credential_owner().is_none() => {
                diff.failure = Some(error.into());
                node.history(subject, HistoryScope::Newest).await?
            }
            // The blocks tell of each stored transaction all the same.
            Err(NodeError::TooLarge(_)) => Vec::new(),
            whole => whole?,
        };
        let mut listed = BTreeMap::from_iter(listed.into_iter().map(|it| (it.txid.clone(), it)));
        let mut entries = store.entries(subject);
        while let Some(entry) = entries.next().await? {
            let record = entry.decode()?;
            if record.is_canonical() {
                let (ours, theirs) = (&record.transaction, listed.remove(&entry.txid));
                if !theirs.as_ref().is_some_and(|theirs| agree(ours, theirs)) {
                    diff.differences
                        .extend(self.judge_stored(subject, ours, theirs.is_some()).await?);
                }
            }
        }
        for txid in listed.into_keys() {
            let genuine = self.genuine(subject, &txid).await?.ok_or_else(|| no_receipt(&txid))?;
            diff.differences
                .extend(self.is_expected(&genuine).then_some(Difference::Missing(genuine)));
        }
        Ok(())
    }

    /// For a stored transaction that the node does not list, or lists in another form.
    async fn judge_stored(
        &self,
        subject: &SubjectKey,
        ours: &Transaction,
        is_listed: bool,
    ) -> Result<Option<Difference>> {
        match self.genuine(subject, &ours.txid).await? {
            Some(genuine) => Ok((!agree(ours, &genuine)).then_some(Difference::Altered(genuine))),
            // Without a checkpoint, only the head's time shows that the node is recent enough.
            None if self.indexed.is_none() && ours.timestamp > self.head_time => {
                Err(IngestError::NodeTooOld(self.head_time))
            }
            None if !is_listed && !self.is_in_its_block(ours).await? => {
                Ok(Some(Difference::Unconfirmed(ours.txid.clone(), ours.timestamp)))
            }
            None => Err(no_receipt(&ours.txid)),
        }
    }

    fn is_expected(&self, transaction: &Transaction) -> bool {
        self.indexed.is_none() || transaction.placement.number <= self.indexed
    }

    /// The chain's version of an ID transaction, from the block that its receipt names.
    async fn genuine(&self, subject: &SubjectKey, txid: &Txid) -> Result<Option<Transaction>> {
        let Some(receipt) = self.reader.node.receipt(txid).await?.value else { return Ok(None) };
        let found = self.find_in(self.reader.node.block_of(txid, &receipt).await?, txid).await?;
        Ok(found.filter(|found| found.subject() == *subject))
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
        let mut span = self.reader.read(block).await?;
        if !span.unchecked.is_empty() {
            return Err(NodeError::failed(format!("the block of {txid} cannot be checked")).into());
        }
        span.keep_only(txid);
        Ok(span.next_transactions()?.and_then(|found| found.into_iter().next()))
    }
}

fn no_receipt(txid: &Txid) -> IngestError {
    NodeError::failed(format!("it has no receipt for {txid}")).into()
}

fn agree(ours: &Transaction, theirs: &Transaction) -> bool {
    ours.timestamp == theirs.timestamp && ours.operation.is_same_as(&theirs.operation)
}
