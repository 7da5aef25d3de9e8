//! The signatures on declarations and revocations.

use super::{Context, SignedRequest, Violation, bad_signature};
use crate::did::encoding::shape::CREDENTIAL;
use crate::did::{Content, Credential};

pub(super) fn check_declaration(
    signed: &SignedRequest<'_>,
    context: &Context<'_>,
) -> Result<(), Violation> {
    let credential = Credential::read(&signed.payload(&CREDENTIAL)?, None)
        .map_err(|error| error.within("payload"))?;
    if *credential.id.did() != credential.owner {
        return Err(Violation::Credential("its id belongs to someone other than its subject"));
    }
    let is_declaration = |content| matches!(content, &Content::Declaration { .. });
    if context.before.iter().chain(context.after).any(|each| is_declaration(&each.content)) {
        return Err(Violation::History("the credential is already declared"));
    }
    let directory = context.directory;
    directory
        .verify_for_did(&credential.owner, signed.key, &signed.text, signed.signature())
        .map_err(bad_signature("declaration signature"))?;
    let texts = if context.uses_node_serialization {
        vec![credential.node_signed_text()]
    } else {
        credential.signed_texts().collect()
    };
    directory
        .verify_proof(&credential.issuer, &credential.proof, texts)
        .map_err(bad_signature("credential proof"))?;
    Ok(())
}

/// Checks only that the signer is who it claims to be. Whether the signer may revoke is decided
/// when the credential is resolved, since that depends on the issuer that the caller names.
pub(super) fn check_revocation(
    signed: &SignedRequest<'_>,
    context: &Context<'_>,
) -> Result<(), Violation> {
    let directory = context.directory;
    directory
        .verify_for_did(signed.key.did(), signed.key, &signed.text, signed.signature())
        .map_err(bad_signature("revocation signature"))?;
    Ok(())
}
