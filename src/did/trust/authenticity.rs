//! Whether a document is its DID's own word, whoever delivered it. An address's document proves
//! itself. A name's rests on its controllers, and on how they came to be that.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::did::encoding::payload::{DOCUMENT, Payload};
use crate::did::signed::proof::{KEY_TYPE, Proof};
use crate::did::{
    Did, Document, Malformed, OperationKind, PublicKey, SubjectKey, Time, Transaction,
    TransferTicket,
};

/// A document that proved authentic, or why it did not.
pub type Proven = Result<Arc<Document>, Unproven>;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Unproven {
    #[error("its document cannot be checked: {0}")]
    Malformed(#[from] Malformed),
    #[error("its document has no key that gives its address")]
    NotDerived,
    #[error("its document has no proof that verifies with its default key")]
    NotSignedByDefaultKey,
    #[error("its document's controllers are not sound: {0}")]
    Controllers(&'static str),
    #[error("its document needs the proofs of {needed} controllers, and {found} verify")]
    TooFewProofs { needed: usize, found: usize },
    #[error("its controllers changed without the consent of those before them")]
    Usurped,
    #[error("the document is another DID's")]
    OtherDid,
    #[error("only the chain can say who controls a name")]
    NotAnAddress,
    #[error("it was deactivated before this document")]
    Deactivated,
}

/// An address's document has one. The bound keeps a stranger's from costing seconds.
const MOST_PROOFS_TRIED: usize = 4;

/// The keys that give these addresses. Each proves itself, wherever it was found.
#[derive(Debug, Default)]
pub struct DefaultKeys(pub HashMap<SubjectKey, PublicKey>);

/// The document of the last transaction of `history`, which is sorted and is `subject`'s. Only a
/// name needs the earlier ones, and `keys` for every controller that they name.
pub fn prove(
    subject: &SubjectKey,
    history: &[Transaction],
    keys: &DefaultKeys,
    now: Time,
) -> Result<Document, Unproven> {
    let published = history.last().and_then(Transaction::published);
    let document = published.ok_or(Unproven::Deactivated)?.unambiguous_document()?;
    if document.id.key() != *subject
        || published.is_some_and(|published| published.key() != subject)
    {
        return Err(Unproven::OtherDid);
    }
    if subject.is_address() {
        return prove_address(&document).map(|()| document);
    }
    if history.iter().any(Transaction::is_deactivation) {
        return Err(Unproven::Deactivated);
    }
    if !authority(history, keys, now)
        .is_some_and(|authority| is_governed_alike(&authority, &document))
    {
        return Err(Unproven::Usurped);
    }
    keys.require_quorum(&document, &document.proofs()?, &document.signed_texts())?;
    Ok(document)
}

/// A document that a caller brings for `did`, which is on no chain.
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
    let key = document.default_key().and_then(|key| key.public()).ok_or(Unproven::NotDerived)?;
    let texts = document.signed_texts();
    let is_signed =
        document.proofs()?.iter().take(MOST_PROOFS_TRIED).any(|proof| is_by(key, proof, &texts));
    if is_signed { Ok(()) } else { Err(Unproven::NotSignedByDefaultKey) }
}

/// Every controller that a history names.
pub fn controllers_in(history: &[Transaction]) -> impl Iterator<Item = Did> {
    let documents = history.iter().filter_map(|each| each.published()?.document().ok());
    documents.flat_map(|document| document.controllers)
}

/// The last document of those who control a name by right. Its first is taken on the chain's word.
fn authority(history: &[Transaction], keys: &DefaultKeys, now: Time) -> Option<Document> {
    let mut authority: Option<Document> = None;
    for (position, transaction) in history.iter().enumerate() {
        let Some(Ok(next)) = transaction.published().map(|published| published.document()) else {
            continue;
        };
        let follows_by_right =
            authority.as_ref().is_none_or(|last| match transaction.operation.kind() {
                Some(OperationKind::Create) => {
                    transaction.timestamp.min(now).is_past(last.expires())
                }
                Some(OperationKind::Transfer) => {
                    is_handed_over(transaction, &history[..position], last, &next, keys)
                }
                // Even with no change of hands, a forged early expiry would open the way to a create.
                _ => {
                    last.controller_keys() == next.controller_keys()
                        && (keys.approve(last, &next) || is_mere_renewal(last, &next))
                }
            });
        if follows_by_right {
            authority = Some(next);
        }
    }
    authority
}

/// An update that cannot be proved may still be genuine, so it is allowed to postpone a lapse.
fn is_mere_renewal(last: &Document, next: &Document) -> bool {
    last.multisig == next.multisig && next.expires() >= last.expires()
}

fn is_handed_over(
    transfer: &Transaction,
    before: &[Transaction],
    last: &Document,
    next: &Document,
    keys: &DefaultKeys,
) -> bool {
    TransferTicket::decode(transfer.operation.ticket()).is_ok_and(|ticket| {
        ticket.id == next.id
            && before.last().is_some_and(|previous| previous.txid.is_named_by(&ticket.txid))
            && keys.require_quorum(last, &ticket.proofs, &[ticket.signed_text()]).is_ok()
            && next.proofs().is_ok_and(|proofs| {
                keys.signers(next, &proofs, &next.signed_texts()).contains(&ticket.to.key())
            })
    })
}

fn is_governed_alike(a: &Document, b: &Document) -> bool {
    a.controller_keys() == b.controller_keys() && a.multisig == b.multisig
}

fn is_by(key: PublicKey, proof: &Proof, texts: &[String]) -> bool {
    proof.kind == KEY_TYPE
        && texts.iter().any(|text| key.verifies(text.as_bytes(), &proof.signature))
}

impl DefaultKeys {
    fn approve(&self, authority: &Document, document: &Document) -> bool {
        document.proofs().is_ok_and(|proofs| {
            self.require_quorum(authority, &proofs, &document.signed_texts()).is_ok()
        })
    }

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
            is_by(*self.0.get(&signer)?, proof, texts).then_some(signer)
        });
        verified.collect()
    }
}
