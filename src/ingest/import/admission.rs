//! Decides which of a file's transactions join a subject's history.

use std::borrow::Borrow;
use std::collections::{BTreeMap, HashMap};

use super::signers::Signers;
use crate::did::rules::{self, Context};
use crate::did::{SubjectKey, Time, Transaction, sort_history};
use crate::store::{Record, Reviser, Scope, Store, StoreError};

pub(super) struct Candidate {
    /// The line's index in its chunk.
    pub position: usize,
    pub record: Record,
}

impl Borrow<Transaction> for Candidate {
    fn borrow(&self) -> &Transaction {
        &self.record.transaction
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum LineOutcome {
    Stored,
    Present,
    Refused(String),
}

pub(super) struct Admission<'a> {
    /// Keyed by [`Candidate::position`].
    pub outcomes: BTreeMap<usize, LineOutcome>,
    candidates: HashMap<SubjectKey, Vec<Candidate>>,
    validator: LineValidator<'a>,
}

struct LineValidator<'a> {
    trusts: bool,
    now: Time,
    signers: Signers<'a>,
}

impl<'a> Admission<'a> {
    pub fn new(
        store: &'a Store,
        trusts: bool,
        now: Time,
        mut candidates: HashMap<SubjectKey, Vec<Candidate>>,
    ) -> Self {
        candidates.values_mut().for_each(|history| sort_history(history));
        let validator = LineValidator { trusts, now, signers: Signers::new(store) };
        Self { outcomes: BTreeMap::new(), candidates, validator }
    }
}

impl Reviser for Admission<'_> {
    fn scope(&self, _: &SubjectKey) -> Scope {
        Scope::Unabridged
    }

    async fn revise(
        &mut self,
        subject: &SubjectKey,
        records: &mut Vec<Record>,
    ) -> Result<(), StoreError> {
        let candidates = self.candidates.get(subject).map_or(&[][..], Vec::as_slice);
        for (at, Candidate { position, record }) in candidates.iter().enumerate() {
            let outcome = self.validator.admit(record, records, &candidates[at + 1..]).await?;
            // A retry after a lost reply finds our own write, which must still count as stored.
            let is_ours = self.outcomes.get(position) == Some(&LineOutcome::Stored);
            if !(is_ours && outcome == LineOutcome::Present) {
                self.outcomes.insert(*position, outcome);
            }
        }
        Ok(())
    }

    fn forget(&mut self, subjects: &[SubjectKey]) {
        let candidates = subjects.iter().filter_map(|subject| self.candidates.get(subject));
        for candidate in candidates.flatten() {
            self.outcomes.remove(&candidate.position);
        }
    }
}

impl LineValidator<'_> {
    async fn admit(
        &mut self,
        record: &Record,
        records: &mut Vec<Record>,
        later: &[Candidate],
    ) -> Result<LineOutcome, StoreError> {
        if let Some(known) = records.iter_mut().find(|known| is_same_entry(known, record)) {
            return Ok(merge(&mut known.transaction, &record.transaction));
        }
        if !self.trusts {
            if !record.is_canonical() {
                return Ok(LineOutcome::Refused("an orphaned transaction needs --trust".into()));
            }
            if is_early(&record.transaction, records, later) {
                return Ok(LineOutcome::Refused(rules::Violation::Early.to_string()));
            }
            if let Some(violation) = self.violation(&record.transaction, records).await? {
                return Ok(LineOutcome::Refused(violation.to_string()));
            }
        }
        records.push(record.clone());
        Ok(LineOutcome::Stored)
    }

    async fn violation(
        &mut self,
        transaction: &Transaction,
        records: &[Record],
    ) -> Result<Option<rules::Violation>, StoreError> {
        let canonical = records.iter().filter(|record| record.is_canonical());
        let mut history: Vec<_> = canonical.map(|record| &record.transaction).collect();
        history.push(transaction);
        sort_history(&mut history);
        let at = history.iter().take_while(|each| !std::ptr::eq(**each, transaction)).count();
        let (before, after) = (&history[..at], &history[at + 1..]);
        let directory = self.signers.directory(transaction, before).await?;
        let context = Context {
            before,
            after,
            directory: &directory,
            now: self.now,
            uses_node_serialization: false,
        };
        Ok(rules::validate(transaction, &context).err())
    }
}

/// Whether the transaction sorts before its predecessor, which storing it would make invalid.
fn is_early(transaction: &Transaction, records: &[Record], later: &[Candidate]) -> bool {
    transaction.follows().is_some_and(|previous| {
        let is_previous = |record: &Record| record.transaction.txid == previous;
        !records.iter().any(is_previous)
            && later.iter().any(|candidate| is_previous(&candidate.record))
    })
}

/// One transaction can be canonical once, and orphaned once for each block that held it.
fn is_same_entry(known: &Record, record: &Record) -> bool {
    known.transaction.txid == record.transaction.txid
        && known.is_canonical() == record.is_canonical()
        && (known.is_canonical()
            || known.transaction.placement.hash == record.transaction.placement.hash)
}

/// A duplicate may add block details that the stored transaction lacks, but may not contradict it.
fn merge(known: &mut Transaction, copy: &Transaction) -> LineOutcome {
    let differs = |what| {
        LineOutcome::Refused(format!("txid {} is already stored with another {what}", copy.txid))
    };
    match known.placement.merged_with(copy.placement) {
        _ if !known.operation.is_same_as(&copy.operation) => differs("operation"),
        _ if known.timestamp != copy.timestamp => differs("timestamp"),
        None => differs("block"),
        Some(placement) => {
            known.placement = placement;
            LineOutcome::Present
        }
    }
}
