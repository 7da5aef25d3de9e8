//! Who can sign for a DID, worked out from its history, oldest first.

use super::authenticity::{self, Unproven};
use super::endorsement::{Publisher, is_by_default_key, publisher_of};
use super::grants::{Grants, Rights};
use super::ownership::{Ownership, Succession};
use super::signers::{KnownSigners, Missing};
use super::state::DidState;
use super::timeline::Timeline;
use crate::did::time::earlier_expiry;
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

    /// Whether [`Authority::state`] is the same with and without the transactions before this one.
    /// It is so if this creates an address, or if the address's default key has published it.
    pub fn stands_alone(subject: &SubjectKey, newest: &Transaction) -> bool {
        let is_endorsed = || newest.document().is_some_and(|it| is_by_default_key(newest, &it));
        subject.is_address() && (newest.is_create() || is_endorsed())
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
        let document = transaction.document();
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
            Some(ownership) => ownership.note(transaction, succession),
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
            expires: self.expires(newest),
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

    /// Saves memory for a caller that wants no timeline.
    pub fn forget_past_keys(&mut self) {
        self.timeline.forget_all_but_latest();
    }

    /// An old document that returns can end a DID sooner than its owner last said, but not later.
    fn expires(&self, newest: &Transaction) -> Option<Time> {
        let granted = self.grants.in_force.expires;
        match newest.published() {
            // With no document that can be read, nothing was granted for any time.
            _ if self.timeline.is_empty() => Some(newest.timestamp),
            Some(published) if !self.is_newest_foreign => {
                earlier_expiry(granted, published.expires)
            }
            _ => granted,
        }
    }

    /// A create may have any expiry. Keys that were withdrawn before a name lapsed stay so.
    fn start(
        &mut self,
        transaction: &Transaction,
        document: &Document,
        signers: &KnownSigners,
    ) -> Result<(), Missing> {
        let listed = Rights::listed_in(document);
        let held = Rights { keys: Vec::new(), expires: listed.expires };
        let wanted = Rights { keys: self.grants.without_withdrawn(&listed).keys, ..held };
        let granted = self.provable(&wanted, &held, transaction, signers)?;

        let since = ChainTime::of(transaction);
        self.timeline.record(since, granted.keys.clone(), document.controller_keys());
        self.grants.advance(&listed, granted);
        Ok(())
    }

    fn update(
        &mut self,
        transaction: &Transaction,
        document: &Document,
        signers: &KnownSigners,
    ) -> Result<(), Missing> {
        let (held, listed) = (&self.grants.in_force, Rights::listed_in(document));
        let unendorsed = self.grants.without_withdrawn(&listed);
        let mut publisher = Publisher::Unknown;
        // A document that only adds to the last has the same effect whoever published it.
        if unendorsed != listed || self.takes_away(document, &listed) {
            publisher = publisher_of(transaction, document, &held.keys, &unendorsed.keys, signers)?;
        }
        let is_owners = publisher != Publisher::Unknown && self.is_proven(transaction, signers)?;
        let wanted =
            if is_owners && publisher == Publisher::Endorser { &listed } else { &unendorsed };
        let (granted, keys) = if is_owners {
            (wanted.clone(), wanted.keys.clone())
        } else {
            let granted = self.provable(wanted, held, transaction, signers)?;
            // If someone else has brought an old document back, the owner's keys can still revoke.
            let keys = self.timeline.latest_keys_and(&granted.keys);
            (granted, keys)
        };

        self.timeline.record(ChainTime::of(transaction), keys, document.controller_keys());
        if let Some(ownership) = &mut self.ownership {
            ownership.continue_with(document, wanted.expires, is_owners);
        }
        self.grants.advance(&listed, granted);
        Ok(())
    }

    fn takes_away(&self, document: &Document, listed: &Rights) -> bool {
        !self.timeline.latest_keys().iter().all(|key| listed.keys.contains(key))
            || self.ownership.as_ref().is_some_and(|owned| owned.would_lapse_sooner(document))
    }

    /// Only a proven document adds to the rights `held`. One that adds nothing is not checked.
    fn provable(
        &self,
        wanted: &Rights,
        held: &Rights,
        transaction: &Transaction,
        signers: &KnownSigners,
    ) -> Result<Rights, Missing> {
        let kept = wanted.within(held);
        Ok(if kept != *wanted && self.is_proven(transaction, signers)? {
            wanted.clone()
        } else {
            kept
        })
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
