//! Checks a credential.

use super::fault::faults_at;
use super::{Cause, ChainFacts, Fault, Place, is_too_early};
use crate::did::{Credential, Did};

/// Checks a credential on its own, which says nothing of who holds it. No fault means a yes.
pub fn verify_credential(credential: &Credential, facts: &ChainFacts) -> Vec<Fault> {
    faults(credential, &credential.owner, None, facts).collect()
}

/// `position` is the credential's place in its presentation, if it is in one.
pub(super) fn faults(
    credential: &Credential,
    holder: &Did,
    position: Option<usize>,
    facts: &ChainFacts,
) -> impl Iterator<Item = Fault> {
    let Credential { id, issuer, owner, proof, .. } = credential;
    let has_other_holder = owner != holder || id.did() != holder;
    // A credential whose status was not fetched must not pass.
    let is_revoked = facts.is_revoked.get(position.unwrap_or(0)) != Some(&false);
    let causes = [
        has_other_holder.then_some(Cause::NotHolders),
        facts.parties.proof_fault(issuer, proof, &credential.signed_text()),
        is_too_early(facts.now, credential.issued()).then_some(Cause::NotYetValid),
        facts.now.is_past(credential.expires()).then_some(Cause::Expired),
        is_revoked.then_some(Cause::Revoked),
    ];
    faults_at(Place::Credential(position), causes)
}
