//! Finds how one subject's history differs from the chain's, by asking a node.

use std::collections::BTreeMap;

use super::Difference;
use crate::did::{SubjectKey, Transaction, Txid};
use crate::ingest::reader::{BlockReader, Span};
use crate::ingest::{IngestError, ReadRules, Result, same_chain};
use crate::node::{Block, HistoryScope, NodeError, Nodes};
use crate::store::{Origin, Store, StoreError, StoreStatus};

/// The node to compare with: not syncing, and holding the store's checkpoint if there is one.
pub(super) struct ReferenceNode {
    reader: BlockReader,
    /// The other nodes that are as far. `None` if no other was given.
    witnesses: Option<Vec<BlockReader>>,
    /// The store's checkpoint. A later transaction that the store lacks is lag, not a difference.
    indexed: Option<u64>,
    head: Block,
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
                let others = statuses[1..]
                    .iter()
                    .filter(|it| !it.is_syncing() && Some(it.head.number.0) >= indexed);
                let others = others.map(|status| BlockReader::new(status, verifies, rules, &[]));
                let witnesses = (nodes.all().len() > 1).then(|| others.collect());
                Ok(Self { reader, witnesses, indexed, head: best.head.clone() })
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
        let mut last_read = LastRead::new();
        loop {
            let mut span = match spans.next().await {
                Ok(Some(span)) => span,
                Ok(None) => return Ok(()),
                Err(error) => return Err(self.reader.widen(error, &self.head).await),
            };
            self.reader.check_skipping(&span)?;
            span.subtract(store, &self.reader.node).await?;
            while let Some(transactions) = span.next_transactions()? {
                for it in transactions {
                    self.require_witnesses(&it.subject(), &it.txid, Some(&it), &mut last_read)
                        .await?;
                    found(it)?;
                }
            }
        }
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
        let (mut entries, last_read) = (store.entries(subject), &mut LastRead::new());
        while let Some(entry) = entries.next().await? {
            let record = entry.decode()?;
            if record.is_canonical() {
                let (ours, theirs) = (&record.transaction, listed.remove(&entry.txid));
                if !theirs.as_ref().is_some_and(|theirs| agree(ours, theirs)) {
                    diff.differences.extend(
                        self.judge_stored(subject, ours, theirs.is_some(), last_read).await?,
                    );
                }
            }
        }
        for txid in listed.into_keys() {
            let genuine = genuine(&self.reader, subject, &txid, last_read).await?;
            let genuine = genuine.ok_or_else(|| no_receipt(&txid))?;
            if self.is_expected(&genuine) {
                self.require_witnesses(subject, &txid, Some(&genuine), last_read).await?;
                diff.differences.push(Difference::Missing(genuine));
            }
        }
        Ok(())
    }

    /// For a stored transaction that the node does not list, or lists in another form.
    async fn judge_stored(
        &self,
        subject: &SubjectKey,
        ours: &Transaction,
        is_listed: bool,
        last_read: &mut LastRead,
    ) -> Result<Option<Difference>> {
        let genuine = genuine(&self.reader, subject, &ours.txid, last_read).await?;
        match &genuine {
            Some(genuine) if agree(ours, genuine) => return Ok(None),
            Some(_) => {}
            // Without a checkpoint, only the head's time shows that the node is recent enough.
            None if self.indexed.is_none() && ours.timestamp > self.head.time() => {
                return Err(IngestError::NodeTooOld(self.head.time()));
            }
            None if !is_listed && !self.is_in_its_block(ours, last_read).await? => {}
            None => return Err(no_receipt(&ours.txid)),
        }
        self.require_witnesses(subject, &ours.txid, genuine.as_ref(), last_read).await?;
        let unconfirmed = || Difference::Unconfirmed(ours.txid.clone(), ours.timestamp);
        Ok(Some(genuine.map_or_else(unconfirmed, Difference::Altered)))
    }

    /// One of several nodes must not be able to have the store changed.
    async fn require_witnesses(
        &self,
        subject: &SubjectKey,
        txid: &Txid,
        ours: Option<&Transaction>,
        last_read: &mut LastRead,
    ) -> Result<()> {
        let Some(witnesses) = &self.witnesses else { return Ok(()) };
        let mut is_confirmed = !witnesses.is_empty();
        for witness in witnesses {
            is_confirmed &= match (ours, genuine(witness, subject, txid, last_read).await?) {
                (Some(ours), Some(theirs)) => agree(ours, &theirs),
                (ours, theirs) => ours.is_none() && theirs.is_none(),
            };
        }
        let cause = || format!("the other nodes do not confirm what it says of {txid}");
        if is_confirmed { Ok(()) } else { Err(NodeError::failed(cause()).into()) }
    }

    fn is_expected(&self, transaction: &Transaction) -> bool {
        self.indexed.is_none() || transaction.placement.number <= self.indexed
    }

    /// A second check, so that one missing receipt is not enough to delete a transaction.
    async fn is_in_its_block(
        &self,
        transaction: &Transaction,
        last_read: &mut LastRead,
    ) -> Result<bool> {
        let Transaction { placement, txid, .. } = transaction;
        let Some(hash) = placement.hash else { return Ok(false) };
        let block = match placement.number.filter(|number| Some(*number) <= self.indexed) {
            // The node has our checkpoint, so it must have this block.
            Some(number) => Some(self.reader.header(number).await?).filter(|it| it.hash == hash),
            None => self.reader.node.canonical_block(hash, placement.number).await?,
        };
        let Some(block) = block else { return Ok(false) };
        let found = find_in(&self.reader, block, txid, last_read).await?;
        Ok(found.is_some_and(|found| found.subject() == transaction.subject()))
    }
}

/// By a node's number, the block that was read from it last. The next transaction may be in it too.
type LastRead = BTreeMap<usize, Span>;

/// The chain's version of an ID transaction, from the block that its receipt names.
async fn genuine(
    reader: &BlockReader,
    subject: &SubjectKey,
    txid: &Txid,
    last_read: &mut LastRead,
) -> Result<Option<Transaction>> {
    let Some(receipt) = reader.node.receipt(txid).await?.value else { return Ok(None) };
    let block = reader.node.block_of(txid, &receipt).await?;
    let found = find_in(reader, block, txid, last_read).await?;
    Ok(found.filter(|found| found.subject() == *subject))
}

/// Reads the whole block, as a sync does, so that the block is checked.
async fn find_in(
    reader: &BlockReader,
    block: Block,
    txid: &Txid,
    last_read: &mut LastRead,
) -> Result<Option<Transaction>> {
    let (node, hash) = (reader.node.number(), block.hash);
    let known = last_read.remove(&node).filter(|span| span.blocks.iter().any(|it| it.hash == hash));
    let mut span = if let Some(span) = known { span } else { reader.read(block).await? };
    if !span.unchecked.is_empty() {
        return Err(NodeError::failed(format!("the block of {txid} cannot be checked")).into());
    }
    let found = span.find(txid);
    last_read.insert(node, span);
    found
}

fn no_receipt(txid: &Txid) -> IngestError {
    NodeError::failed(format!("it has no receipt for {txid}")).into()
}

fn agree(ours: &Transaction, theirs: &Transaction) -> bool {
    ours.timestamp == theirs.timestamp && ours.operation.is_same_as(&theirs.operation)
}
