//! Who controls a name. Its controllers and their quorum are those of its first document, until
//! they consent to a change or let the name lapse.

use super::authenticity::{Quorum, count_signers};
use super::signers::{KnownSigners, Missing};
use crate::did::time::outlasts;
use crate::did::{Document, OperationKind, Time, Transaction, TransferTicket, Txid};

/// The chain frees a name 6,307,200 blocks after it expires, and a block takes at least 5 s.
pub const LAPSE_SECONDS: i64 = 6_307_200 * 5;

/// The create by which a lapsed name was taken again.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Recreation {
    pub txid: Txid,
    pub timestamp: Time,
}

/// How a transaction relates to the name's owners.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Succession {
    /// It is theirs, or they consented to it.
    Continues,
    /// The name had lapsed, and starts afresh.
    StartsOver,
    /// It has no say in who controls the name.
    Foreign,
}

#[derive(Debug)]
pub(super) struct Ownership {
    quorum: Quorum,
    /// The latest expiry that the owners may be counting on.
    held_until: Option<Time>,
    pub recreation: Option<Recreation>,
    /// The name's newest transaction, whoever made it.
    newest: Txid,
    /// Whether that is the owners' document with `held_until` for its expiry.
    is_newest_theirs: bool,
}

impl Ownership {
    /// A name's first transaction is trusted because the chain accepted it.
    pub fn from_first(first: &Transaction, document: Option<&Document>) -> Self {
        Self {
            quorum: document.map_or(Quorum::NOBODY, Quorum::of),
            held_until: stated_expiry(first),
            recreation: None,
            newest: first.txid.clone(),
            is_newest_theirs: true,
        }
    }

    pub fn from_recreation(create: &Transaction, document: &Document) -> Self {
        let recreation = Recreation { txid: create.txid.clone(), timestamp: create.timestamp };
        Self { recreation: Some(recreation), ..Self::from_first(create, Some(document)) }
    }

    pub fn succession(
        &self,
        transaction: &Transaction,
        document: Option<&Document>,
        signers: &KnownSigners,
        now: Time,
    ) -> Result<Succession, Missing> {
        let Some(next) = document else { return Ok(Succession::Foreign) };
        // The chain counts the time of grace from the newest document's expiry. If that is not the
        // owners' own, we count it ourselves.
        let grace = if self.is_newest_theirs { 0 } else { LAPSE_SECONDS };
        if transaction.is_create() && comes_after_grace(transaction, self.held_until, grace, now) {
            return Ok(Succession::StartsOver);
        }
        let continues = self.keeps_controllers(next, signers)?
            || self.is_transfer(transaction, next, signers)?;
        Ok(if continues { Succession::Continues } else { Succession::Foreign })
    }

    /// An earlier expiry brings nearer the day when anyone may take the name.
    pub fn would_lapse_sooner(&self, document: &Document) -> bool {
        outlasts(self.held_until, document.expires())
    }

    /// A renewal holds even if we cannot prove it, as it may be genuine. Only the owners can cut it short.
    pub fn continue_with(&mut self, document: &Document, expires: Option<Time>, is_owners: bool) {
        self.quorum = Quorum::of(document);
        if is_owners || outlasts(expires, self.held_until) {
            self.held_until = expires;
        }
    }

    /// Call it for every transaction, once that has been judged.
    pub fn note(&mut self, transaction: &Transaction, succession: Succession) {
        self.newest = transaction.txid.clone();
        self.is_newest_theirs =
            succession != Succession::Foreign && stated_expiry(transaction) == self.held_until;
    }

    /// A change of the quorum alone needs the proofs of the old quorum.
    fn keeps_controllers(&self, next: &Document, signers: &KnownSigners) -> Result<bool, Missing> {
        let quorum = Quorum::of(next);
        if quorum == self.quorum || quorum.controllers != self.quorum.controllers {
            return Ok(quorum == self.quorum);
        }
        let proofs = next.proofs().unwrap_or_default();
        Ok(self.quorum.require(&proofs, || next.signed_texts(), signers)?.is_ok())
    }

    /// A transfer's ticket names this DID and the transaction before it, and is signed by a quorum of
    /// the old controllers. Its recipient is a new controller, and signed the new document.
    fn is_transfer(
        &self,
        transaction: &Transaction,
        next: &Document,
        signers: &KnownSigners,
    ) -> Result<bool, Missing> {
        let operation = &transaction.operation;
        if operation.kind() != Some(OperationKind::Transfer) {
            return Ok(false);
        }
        let Ok(ticket) = TransferTicket::decode(operation.ticket()) else { return Ok(false) };
        let has_recipient_signed = || {
            let (recipient, proofs) = ([ticket.to.key()].into(), next.proofs().unwrap_or_default());
            Ok(count_signers(recipient, &proofs, || next.signed_texts(), signers)? == 1)
        };
        Ok(ticket.id == next.id
            && self.newest.is_named_by(&ticket.txid)
            && next.controllers.contains(&ticket.to)
            && self.quorum.require(&ticket.proofs, || vec![ticket.signed_text()], signers)?.is_ok()
            && has_recipient_signed()?)
    }
}

/// Whether `create` comes more than `grace` seconds after a name's expiry. A ledger file's
/// timestamps are not signed, so that time must also have passed by `now`.
pub fn comes_after_grace(create: &Transaction, end: Option<Time>, grace: i64, now: Time) -> bool {
    end.is_some_and(|end| create.timestamp.min(now).seconds() - end.seconds() > grace)
}

/// An undecodable transaction may have had any expiry after its own time.
fn stated_expiry(transaction: &Transaction) -> Option<Time> {
    transaction.published().map_or(Some(transaction.timestamp), |published| published.expires)
}
