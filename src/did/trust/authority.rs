//! Who can sign for a DID, worked out from its history, oldest first.

use super::authenticity::{self, Unproven};
use super::endorsement::{is_by_default_key, is_by_one_of, is_endorsed};
use super::grants::{Grants, Rights};
use super::ownership::{Ownership, Succession};
use super::signers::{KnownSigners, Missing};
use super::state::DidState;
use super::timeline::Timeline;
use crate::did::{ChainTime, Document, Key, SubjectKey, Time, Transaction};

#[derive(Debug)]
pub struct Authority {
    subject: SubjectKey,
    /// Only a name has one, from its first transaction on.
    ownership: Option<Ownership>,
    grants: Grants,
    timeline: Timeline,
    is_newest_foreign: bool,
}

impl Authority {
    pub fn new(subject: SubjectKey) -> Self {
        let (ownership, grants, timeline) = Default::default();
        Self { subject, ownership, grants, timeline, is_newest_foreign: false }
    }

    /// Whether the transactions before this one can matter to [`Authority::state`]. They cannot if
    /// it creates an address, or if the address's default key has published it.
    pub fn needs_past(subject: &SubjectKey, newest: &Transaction) -> bool {
        let is_endorsed = || document_in(newest).is_some_and(|it| is_by_default_key(newest, &it));
        !(subject.is_address() && (newest.is_create() || is_endorsed()))
    }

    /// Takes the next transaction into account. A deactivation changes nothing here: it ends
    /// logins, and leaves the right to revoke.
    pub fn advance(
        &mut self,
        transaction: &Transaction,
        signers: &KnownSigners,
        now: Time,
    ) -> Result<(), Missing> {
        if transaction.is_deactivation() {
            return Ok(());
        }
        let document = document_in(transaction);
        let document = document.as_ref();
        let succession = match &self.ownership {
            Some(ownership) => ownership.succession(transaction, document, signers, now)?,
            None => Succession::Continues,
        };
        match (succession, document) {
            (Succession::StartsOver, Some(document)) => {
                self.start(transaction, document, signers)?;
                self.ownership = Some(Ownership::from_recreation(transaction, document));
            }
            (Succession::Continues, Some(document)) if self.timeline.is_empty() => {
                self.start(transaction, document, signers)?;
            }
            (Succession::Continues, Some(document)) => {
                self.update(transaction, document, signers)?
            }
            _ => {}
        }
        match &mut self.ownership {
            Some(ownership) => ownership.note(transaction),
            None if self.subject.is_address() => {}
            None => self.ownership = Some(Ownership::from_first(transaction, document)),
        }
        self.is_newest_foreign = succession == Succession::Foreign;
        Ok(())
    }

    /// `newest` is the transaction that was last given to [`Authority::advance`].
    pub fn state(&self, newest: &Transaction, signers: &KnownSigners) -> Result<DidState, Missing> {
        let proven = match newest.published() {
            None => Err(Unproven::Undecodable),
            Some(_) if self.is_newest_foreign => Err(Unproven::UnauthorizedChange),
            Some(published) => authenticity::prove(&self.subject, published, signers)?,
        };
        let is_barred = |key: &Key| key.public().is_some_and(|it| self.grants.is_barred(it));
        Ok(DidState {
            document: proven.map(|document| document.without_keys(is_barred).into()),
            // With no document that can be read, nothing was granted for any time.
            expires: if self.timeline.is_empty() {
                Some(newest.timestamp)
            } else {
                self.grants.in_force.expires
            },
            recreation: self.ownership.as_ref().and_then(|owned| owned.recreation.clone()),
        })
    }

    /// Roughly the memory that this takes. Only the DID's owners can make it grow.
    pub fn bytes(&self) -> usize {
        self.timeline.bytes() + self.grants.bytes()
    }

    pub fn into_timeline(self) -> Timeline {
        self.timeline
    }

    fn start(
        &mut self,
        transaction: &Transaction,
        document: &Document,
        signers: &KnownSigners,
    ) -> Result<(), Missing> {
        let listed = Rights::listed_in(document);
        let held = Rights { keys: Vec::new(), expires: listed.expires };
        let wanted = Rights { keys: self.grants.without_withdrawn(listed.clone()).keys, ..held };
        let granted = self.provable(wanted, &held, transaction, signers)?;

        let since = ChainTime::of(transaction);
        self.timeline.record(since, granted.keys.clone(), document.controller_keys());
        self.grants.forget_expiries();
        self.grants.advance(&listed, granted, false);
        Ok(())
    }

    fn update(
        &mut self,
        transaction: &Transaction,
        document: &Document,
        signers: &KnownSigners,
    ) -> Result<(), Missing> {
        let (grants, listed) = (&self.grants, Rights::listed_in(document));
        let unendorsed = grants.without_withdrawn(listed.clone());
        // Signatures are checked only if something depends on who published the document.
        let takes_or_restores = grants.would_restore(&listed)
            || !self.timeline.latest_keys().iter().all(|key| listed.keys.contains(key))
            || self.ownership.as_ref().is_some_and(|owned| owned.would_lapse_sooner(document));
        let is_endorsed = takes_or_restores
            && is_endorsed(transaction, document, &grants.in_force.keys, signers)?;
        // A key that is new can publish its own arrival, though it can bring nothing back.
        let is_owners = takes_or_restores
            && (is_endorsed || is_by_one_of(&unendorsed.keys, transaction, document))
            && self.is_proven(transaction, signers)?;
        let restores = is_endorsed && is_owners;
        let wanted = if restores { listed.clone() } else { unendorsed };
        let wanted_expiry = wanted.expires;
        let granted = self.provable(wanted, &grants.in_force, transaction, signers)?;

        // If someone else has brought an old document back, the owner's keys can still revoke.
        let keys = if is_owners {
            granted.keys.clone()
        } else {
            self.timeline.latest_keys_and(&granted.keys)
        };
        self.timeline.record(ChainTime::of(transaction), keys, document.controller_keys());
        if let Some(ownership) = &mut self.ownership {
            ownership.continue_with(document, wanted_expiry, is_owners);
        }
        self.grants.advance(&listed, granted, restores);
        Ok(())
    }

    /// Only a proven document adds to the rights `held`. One that adds nothing is not checked.
    fn provable(
        &self,
        wanted: Rights,
        held: &Rights,
        transaction: &Transaction,
        signers: &KnownSigners,
    ) -> Result<Rights, Missing> {
        let kept = wanted.clone().within(held);
        Ok(if kept == wanted || self.is_proven(transaction, signers)? { wanted } else { kept })
    }

    fn is_proven(
        &self,
        transaction: &Transaction,
        signers: &KnownSigners,
    ) -> Result<bool, Missing> {
        let Some(published) = transaction.published() else { return Ok(false) };
        Ok(authenticity::prove(&self.subject, published, signers)?.is_ok())
    }
}

fn document_in(transaction: &Transaction) -> Option<Document> {
    transaction.published()?.document().ok()
}
