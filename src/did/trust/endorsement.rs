//! Whether a document was published by its owner. Its proofs show only that the owner once wrote
//! it; the operation's signature shows who wanted it at this place in the history.

use super::signers::{KnownSigners, Missing};
use super::timeline::NamedKey;
use crate::did::{DidUrl, Document, Key, Transaction};

/// Who signed the operation that published a document.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Publisher {
    /// The default key, a controller, or a key that could authenticate just before.
    Endorser,
    /// A key that the document adds. It speaks for the owner, but can bring nothing back.
    NewKey,
    Unknown,
}

/// `before` could authenticate just before the document, and `after` can unless it is endorsed.
pub(super) fn publisher_of(
    transaction: &Transaction,
    document: &Document,
    before: &[NamedKey],
    after: &[NamedKey],
    signers: &KnownSigners,
) -> Result<Publisher, Missing> {
    Ok(if is_endorsed(transaction, document, before, signers)? {
        Publisher::Endorser
    } else if is_by_one_of(after, transaction, document) {
        Publisher::NewKey
    } else {
        Publisher::Unknown
    })
}

fn is_endorsed(
    transaction: &Transaction,
    document: &Document,
    before: &[NamedKey],
    signers: &KnownSigners,
) -> Result<bool, Missing> {
    let Some(id) = publishing_key(transaction) else { return Ok(false) };
    let signer = id.did();
    if !document.id.is_address() && signer.is_address() && document.controllers.contains(signer) {
        return signers.is_signed_by_own_key(&id, transaction);
    }
    Ok(is_by_default_key(transaction, document) || is_by_one_of(before, transaction, document))
}

pub(super) fn is_by_default_key(transaction: &Transaction, document: &Document) -> bool {
    is_by(transaction, document, |key| document.default_key_named(&key.id).is_some())
}

fn is_by_one_of(keys: &[NamedKey], transaction: &Transaction, document: &Document) -> bool {
    let is_among =
        |key: &Key| key.public().is_some_and(|key| keys.iter().any(|it| it.point == key));
    is_by(transaction, document, is_among)
}

/// An operation names its key by the id that the new document gives it.
fn is_by(transaction: &Transaction, document: &Document, admits: impl Fn(&Key) -> bool) -> bool {
    let named = publishing_key(transaction).and_then(|id| document.key(&id));
    let key = named.filter(|key| admits(key)).and_then(Key::public);
    key.is_some_and(|key| transaction.operation.is_signed_with(key))
}

/// A create names no place in the history, so its signature endorses nothing.
fn publishing_key(transaction: &Transaction) -> Option<DidUrl> {
    let can_endorse = !transaction.is_create() && transaction.operation.has_standard_header();
    transaction.signing_key().filter(|_| can_endorse)
}
