//! The signatures on declarations and revocations.

use std::slice;

use super::{SignedRequest, Violation, check_proofs};
use crate::did::encoding::shape::CREDENTIAL;
use crate::did::{Content, Credential};

pub(super) fn check_declaration(signed: &SignedRequest<'_>) -> Result<(), Violation> {
    let SignedRequest { key, context, .. } = signed;
    let credential = Credential::read(&signed.payload(&CREDENTIAL)?, None)
        .map_err(|error| error.within("payload"))?;
    if *credential.id.did() != credential.owner {
        return Err(Violation::Credential("its id belongs to someone other than its subject"));
    }
    let is_declaration = |content| matches!(content, &Content::Declaration { .. });
    if context.before.iter().chain(context.after).any(|each| is_declaration(&each.content)) {
        return Err(Violation::History("the credential is already declared"));
    }
    let owners = context.directory.authenticating(&credential.owner, key);
    signed.check_signature("declaration signature", owners)?;
    let texts = if context.uses_node_serialization {
        vec![credential.node_signed_text()]
    } else {
        credential.signed_texts().collect()
    };
    let issuers = |id: &_| context.directory.authenticating(&credential.issuer, id);
    check_proofs("credential proof", slice::from_ref(&credential.proof), &texts, issuers)
}

/// Checks only that the signer is who it claims to be. Whether the signer may revoke is decided
/// when the credential is resolved, since that depends on the issuer that the caller names.
pub(super) fn check_revocation(signed: &SignedRequest<'_>) -> Result<(), Violation> {
    let SignedRequest { key, context, .. } = signed;
    signed.check_signature("revocation signature", context.directory.authenticating(key.did(), key))
}
