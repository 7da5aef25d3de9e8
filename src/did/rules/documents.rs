//! The signatures on creates, updates, transfers and deactivations.

use std::collections::HashSet;

use super::{Context, SignedRequest, Violation, bad_signature, malformed};
use crate::did::encoding::members::require_distinct;
use crate::did::encoding::shape::DOCUMENT;
use crate::did::signed::proof::Proof;
use crate::did::trust::directory::{verify_any_text, verify_with};
use crate::did::{Directory, Document, OperationKind, TransferTicket};

pub(super) fn check_document(
    signed: &SignedRequest<'_>,
    context: &Context<'_>,
) -> Result<(), Violation> {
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
            check_ticket(signed, &document, &proofs, context)?;
        }
    }
    context
        .directory
        .verify_for(&document, signed.key, &signed.text, signed.signature())
        .map_err(bad_signature("operation signature"))?;
    Ok(())
}

pub(super) fn check_deactivation(
    signed: &SignedRequest<'_>,
    context: &Context<'_>,
) -> Result<(), Violation> {
    let last = last_document(context)?;
    let (key, text, signature) = (signed.key, &signed.text, signed.signature());
    let outcome = if last.controllers.is_empty() {
        let is_default = last.default_key().is_some_and(|default| default.id == *key);
        let may_deactivate = is_default || last.authorization.contains(key);
        let allowed = if may_deactivate { last.key(key) } else { None };
        verify_with(allowed, key, &last.id, text, signature)
    } else {
        context.directory.verify_by_controller(&last, key, text, signature)
    };
    outcome.map(drop).map_err(bad_signature("deactivation signature"))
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
    let default_key = document.default_key().ok_or(Violation::NotDerived)?;
    if !document.controllers.is_empty() || document.multisig.is_some() {
        return Err(Violation::Controllers("an address DID has none"));
    }
    if proofs.is_empty() {
        return Err(Violation::TooFewProofs { what: "document proof", needed: 1, found: 0 });
    }
    proofs.iter().try_for_each(|proof| {
        let allowed = Some(default_key).filter(|key| key.id == proof.key);
        verify_any_text(proof, texts, |text| {
            verify_with(allowed, &proof.key, &document.id, text, &proof.signature)
        })
        .map(drop)
        .map_err(bad_signature("document proof"))
    })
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
    proofs.iter().try_for_each(|proof| {
        verify_any_text(proof, texts, |text| {
            directory.verify_by_controller(authority, &proof.key, text, &proof.signature)
        })
        .map(drop)
        .map_err(bad_signature(what))
    })
}

fn check_ticket(
    signed: &SignedRequest<'_>,
    document: &Document,
    proofs: &[Proof],
    context: &Context<'_>,
) -> Result<(), Violation> {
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
