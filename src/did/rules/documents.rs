//! The signatures on creates, updates, transfers and deactivations.

use std::collections::HashSet;

use super::{Context, SignedRequest, Violation, check_proofs, malformed};
use crate::did::encoding::members::require_distinct;
use crate::did::encoding::shape::DOCUMENT;
use crate::did::signed::proof::Proof;
use crate::did::trust::directory::Candidates;
use crate::did::{Directory, Document, OperationKind, TransferTicket};

pub(super) fn check_document(signed: &SignedRequest<'_>) -> Result<(), Violation> {
    let SignedRequest { key, context, .. } = signed;
    let document =
        Document::read(signed.payload(&DOCUMENT)?).map_err(|error| error.within("payload"))?;
    check_shape(&document)?;
    let proofs = document.proofs().map_err(|error| error.within("payload"))?;
    document.require_well_formed().map_err(|error| error.within("payload"))?;
    let texts = if context.uses_node_serialization {
        document.node_signed_texts()
    } else {
        document.signed_texts()
    };
    let is_transfer = signed.transaction.operation.kind() == Some(OperationKind::Transfer);
    if document.controllers.is_empty() || document.id.is_address() {
        check_self_certified(&document, &proofs, &texts)?;
        if is_transfer {
            return Err(Violation::TransferTicket("an address DID cannot be transferred"));
        }
    } else {
        check_controllers(&document, context.directory)?;
        check_quorum("document proof", &document, &proofs, &texts, context.directory)?;
        if is_transfer {
            check_ticket(signed, &document, &proofs)?;
        }
    }
    signed
        .check_signature("operation signature", context.directory.authenticating_in(&document, key))
}

pub(super) fn check_deactivation(signed: &SignedRequest<'_>) -> Result<(), Violation> {
    let SignedRequest { key, context, .. } = signed;
    let last = last_document(context)?;
    let keys = if last.controllers.is_empty() {
        let may_deactivate =
            last.default_key_named(key).is_some() || last.authorization.contains(key);
        Candidates::of(last.key(key).filter(|_| may_deactivate), key, &last)
    } else {
        context.directory.controlling(&last, key)
    };
    signed.check_signature("deactivation signature", keys)
}

fn last_document(context: &Context<'_>) -> Result<Document, Violation> {
    let last = context.before.last().ok_or(Violation::History("the DID does not exist"))?;
    let published = last.published().ok_or(Violation::History("the DID is deactivated"))?;
    Ok(published.document().map_err(|error| error.within("previous document"))?)
}

fn check_shape(document: &Document) -> Result<(), Violation> {
    if !document.id.can_be_registered() {
        return Err(malformed("payload.id", "may have only letters and digits"));
    }
    if document.expires().is_none() {
        return Err(malformed("payload.expires", "is required"));
    }
    Ok(require_distinct("payload.publicKey", document.keys.iter().map(|key| &key.id))?)
}

fn check_self_certified(
    document: &Document,
    proofs: &[Proof],
    texts: &[String],
) -> Result<(), Violation> {
    document.default_key().ok_or(Violation::NotDerived)?;
    if !document.controllers.is_empty() || document.multisig.is_some() {
        return Err(Violation::Controllers("an address DID has none"));
    }
    if proofs.is_empty() {
        return Err(Violation::TooFewProofs { what: "document proof", needed: 1, found: 0 });
    }
    let default_key = |id: &_| Candidates::of(document.default_key_named(id), id, document);
    check_proofs("document proof", proofs, texts, default_key)
}

fn check_controllers(document: &Document, directory: &Directory) -> Result<(), Violation> {
    if document.controller_keys().len() < document.controllers.len() {
        return Err(Violation::Controllers("one is listed twice"));
    }
    let mut controllers = document.controllers.iter();
    match controllers.find(|did| !did.is_address() || directory.documents(did).is_empty()) {
        Some(controller) => Err(Violation::ControllerNotValid(controller.clone())),
        None => Ok(()),
    }
}

/// Every proof must be by the default key of a controller of `authority`, and a quorum must sign.
/// A `Quorum` is laxer: it passes over false proofs, and takes the key of an expired controller.
fn check_quorum(
    what: &'static str,
    authority: &Document,
    proofs: &[Proof],
    texts: &[String],
    directory: &Directory,
) -> Result<(), Violation> {
    let needed = authority.quorum().map_err(Violation::Controllers)?;
    let found = proofs.iter().map(|proof| proof.key.did().key()).collect::<HashSet<_>>().len();
    if found < needed {
        return Err(Violation::TooFewProofs { what, needed, found });
    }
    check_proofs(what, proofs, texts, |id| directory.controlling(authority, id))
}

fn check_ticket(
    signed: &SignedRequest<'_>,
    document: &Document,
    proofs: &[Proof],
) -> Result<(), Violation> {
    let context = signed.context;
    let ticket = TransferTicket::decode(signed.transaction.operation.ticket())
        .map_err(|error| error.within("header.ticket"))?;
    let last = last_document(context)?;
    if ticket.id != document.id {
        return Err(Violation::TransferTicket("it is for another DID"));
    }
    if !proofs.iter().any(|proof| *proof.key.did() == ticket.to) {
        return Err(Violation::TransferTicket("its recipient has not signed the new document"));
    }
    if !context.before.last().is_some_and(|previous| previous.txid.is_named_by(&ticket.txid)) {
        return Err(Violation::TransferTicket("it does not name the DID's last transaction"));
    }
    check_quorum("ticket proof", &last, &ticket.proofs, &[ticket.signed_text()], context.directory)
}
