//! Whether a document is authentic, whichever source delivered it.
//!
//! - An address's document has a key that derives the address, and that key signed it.
//! - A name's document is signed by the default keys of a quorum of its controllers.
//! - A name's controllers and quorum are those of its first document, unless an authorized
//!   transaction has changed them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::did::encoding::payload::{DOCUMENT, Payload};
use crate::did::signed::proof::{KEY_TYPE, Proof};
use crate::did::{
    Did, Document, Malformed, OperationKind, PublicKey, Published, SubjectKey, Time, Transaction,
    TransferTicket,
};

/// A document that proved authentic, or why it did not.
pub type Proven = Result<Arc<Document>, Unproven>;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Unproven {
    #[error("its document cannot be checked: {0}")]
    Malformed(#[from] Malformed),
    #[error("its document has no key that gives its address")]
    NoDefaultKey,
    #[error("its document has no proof that verifies with its default key")]
    NotSignedByDefaultKey,
    #[error("its document's controllers are not sound: {0}")]
    Controllers(&'static str),
    #[error("its document needs the proofs of {needed} controllers, and {found} verify")]
    TooFewProofs { needed: usize, found: usize },
    #[error("its controllers changed without the consent of those before them")]
    UnauthorizedChange,
    #[error("the document is another DID's")]
    OtherDid,
    #[error("only the chain can say who controls a name")]
    NotAnAddress,
    #[error("it was deactivated before this document")]
    Deactivated,
}

/// An address's document needs one proof. Trying all those of a hostile one could take seconds.
const MAX_PROOFS_TRIED: usize = 4;

/// The default key of each address. A key derives its address, so its source need not be trusted.
#[derive(Debug, Default)]
pub struct DefaultKeys(pub HashMap<SubjectKey, PublicKey>);

/// Proves the last document of `history`, which is `subject`'s, oldest first. Only a name needs the
/// earlier transactions, and the `keys` of every controller in them.
pub fn prove(
    subject: &SubjectKey,
    history: &[Transaction],
    keys: &DefaultKeys,
    now: Time,
) -> Result<Document, Unproven> {
    let published = history.last().and_then(Transaction::published).ok_or(Unproven::Deactivated)?;
    let document = published.unambiguous_document()?;
    if document.id.key() != *subject || published.key() != subject {
        return Err(Unproven::OtherDid);
    }
    if subject.is_address() {
        prove_address(&document)?;
    } else {
        prove_name(&document, history, keys, now)?;
    }
    Ok(document)
}

/// Proves a document that a caller supplies for `did`, which is on no chain.
pub fn prove_supplied(did: &Did, text: &str) -> Result<Document, Unproven> {
    let document = Document::read(Payload::parse(text.into(), &DOCUMENT)?.unambiguous()?)?;
    if document.id != *did {
        return Err(Unproven::OtherDid);
    }
    if !did.is_address() || !document.controllers.is_empty() {
        return Err(Unproven::NotAnAddress);
    }
    prove_address(&document).map(|()| document)
}

pub fn prove_address(document: &Document) -> Result<(), Unproven> {
    let key = document.default_key().and_then(|key| key.public()).ok_or(Unproven::NoDefaultKey)?;
    let texts = document.signed_texts();
    let proofs = document.proofs()?;
    let is_signed = proofs.iter().take(MAX_PROOFS_TRIED).any(|proof| verifies(key, proof, &texts));
    if is_signed { Ok(()) } else { Err(Unproven::NotSignedByDefaultKey) }
}

fn prove_name(
    document: &Document,
    history: &[Transaction],
    keys: &DefaultKeys,
    now: Time,
) -> Result<(), Unproven> {
    if history.iter().any(Transaction::is_deactivation) {
        return Err(Unproven::Deactivated);
    }
    let authorized = last_authorized(history, keys, now).ok_or(Unproven::UnauthorizedChange)?;
    if !has_same_controllers(&authorized, document) || authorized.multisig != document.multisig {
        return Err(Unproven::UnauthorizedChange);
    }
    keys.require_quorum(document, &document.proofs()?, &document.signed_texts())
}

/// Every controller that a history names.
pub fn controllers_in(history: &[Transaction]) -> impl Iterator<Item = Did> {
    let documents = history.iter().filter_map(|each| each.published()?.document().ok());
    documents.flat_map(|document| document.controllers)
}

/// A name's first document is trusted because the chain accepted it. Each later one is skipped
/// unless the last authorized document authorizes it.
fn last_authorized(history: &[Transaction], keys: &DefaultKeys, now: Time) -> Option<Document> {
    let mut authorized: Option<Document> = None;
    for (position, transaction) in history.iter().enumerate() {
        let Some(Ok(next)) = transaction.published().map(Published::document) else { continue };
        let is_authorized = match (&authorized, transaction.operation.kind()) {
            (None, _) => true,
            // Anyone may create a name again once it has expired.
            (Some(last), Some(OperationKind::Create)) => {
                transaction.timestamp.min(now).is_past(last.expires())
            }
            (Some(last), Some(OperationKind::Transfer)) => {
                is_authorized_transfer(transaction, &history[..position], last, &next, keys)
            }
            (Some(last), _) => is_authorized_update(last, &next, keys),
        };
        if is_authorized {
            authorized = Some(next);
        }
    }
    authorized
}

/// An update keeps the controllers, and needs their quorum: a forged early expiry would let anyone
/// create the name. One that cannot be proved may still be genuine, so a renewal needs no quorum.
fn is_authorized_update(last: &Document, next: &Document, keys: &DefaultKeys) -> bool {
    let is_renewal = last.multisig == next.multisig && next.expires() >= last.expires();
    let has_quorum =
        |proofs: Vec<_>| keys.require_quorum(last, &proofs, &next.signed_texts()).is_ok();
    has_same_controllers(last, next) && (next.proofs().is_ok_and(has_quorum) || is_renewal)
}

/// A transfer's ticket names this DID and the transaction before it, and is signed by a quorum of
/// the old controllers. Its recipient is a new controller, and signed the new document.
fn is_authorized_transfer(
    transfer: &Transaction,
    before: &[Transaction],
    last: &Document,
    next: &Document,
    keys: &DefaultKeys,
) -> bool {
    let Ok(ticket) = TransferTicket::decode(transfer.operation.ticket()) else { return false };
    let (Some(previous), Ok(proofs)) = (before.last(), next.proofs()) else { return false };
    ticket.id == next.id
        && previous.txid.is_named_by(&ticket.txid)
        && keys.require_quorum(last, &ticket.proofs, &[ticket.signed_text()]).is_ok()
        && keys.signers(next, &proofs, &next.signed_texts()).contains(&ticket.to.key())
}

fn has_same_controllers(a: &Document, b: &Document) -> bool {
    a.controller_keys() == b.controller_keys()
}

/// Whether `proof` is `key`'s signature of one of `texts`.
fn verifies(key: PublicKey, proof: &Proof, texts: &[String]) -> bool {
    proof.kind == KEY_TYPE
        && texts.iter().any(|text| key.verifies(text.as_bytes(), &proof.signature))
}

impl DefaultKeys {
    /// Requires that as many controllers of `authority` signed as its `multisig` asks for.
    fn require_quorum(
        &self,
        authority: &Document,
        proofs: &[Proof],
        texts: &[String],
    ) -> Result<(), Unproven> {
        if authority.controllers.is_empty() {
            return Err(Unproven::Controllers("a name needs one"));
        }
        let needed = authority.quorum().map_err(Unproven::Controllers)?;
        let found = self.signers(authority, proofs, texts).len();
        if found < needed { Err(Unproven::TooFewProofs { needed, found }) } else { Ok(()) }
    }

    /// The controllers of `authority` whose first proof verifies.
    fn signers(
        &self,
        authority: &Document,
        proofs: &[Proof],
        texts: &[String],
    ) -> HashSet<SubjectKey> {
        let mut untried = authority.controller_keys();
        let verified = proofs.iter().filter_map(|proof| {
            let signer = untried.take(&proof.key.did().key())?;
            verifies(*self.0.get(&signer)?, proof, texts).then_some(signer)
        });
        verified.collect()
    }
}
