//! Checks a credential.

use super::fault::faults_at;
use super::{
    Cause, ChainFacts, Fault, Met, Parties, Place, RequestedClaims, Signatory, is_too_early,
};
use crate::did::revocation::Standing;
use crate::did::{Credential, Did, DidUrl, SignatureFault};

/// Checks a credential on its own, which says nothing of who holds it.
pub fn verify_credential(
    credential: &Credential,
    requested: Option<&RequestedClaims>,
    facts: &ChainFacts,
) -> Result<(Signatory, Met), Vec<Fault>> {
    let mut faults = Vec::new();
    let issuer = verify(credential, &credential.owner, &facts.parties, facts, None, &mut faults);
    let met = Met::find(requested, std::slice::from_ref(credential), &facts.parties, &mut faults);
    issuer.filter(|_| faults.is_empty()).map(|issuer| (issuer, met)).ok_or(faults)
}

/// Whether the verdict on this credential needs [`ChainFacts::subject`].
pub fn depends_on_subject(credential: &Credential) -> bool {
    credential.expires().is_none() || !credential.owner.is_address()
}

/// Adds to `faults`, and gives who signed. `position` is the credential's place in its
/// presentation, if it is in one.
pub(super) fn verify(
    credential: &Credential,
    holder: &Did,
    issuers: &Parties,
    facts: &ChainFacts,
    position: Option<usize>,
    faults: &mut Vec<Fault>,
) -> Option<Signatory> {
    let Credential { id, issuer, owner, proof, .. } = credential;
    let subject = facts.subject.as_ref().filter(|_| owner == holder);
    // A credential with no date cannot show that it was meant for the name's present owner.
    let predates_owner = subject
        .and_then(|state| state.recreation.as_ref())
        .is_some_and(|create| credential.issued().is_none_or(|issued| issued < create.timestamp));
    let expires = credential.expires().or(subject.and_then(|state| state.expires));
    let key = issuers.verify_proof(issuer, proof, credential.signed_texts());
    let signatory = key.as_ref().ok().map(|key| issuers.signatory(issuer, key));
    let causes = [
        (owner != holder || id.did() != holder).then_some(Cause::NotHolders),
        predates_owner.then_some(Cause::EarlierHolders),
        key.err().map(|cause| match cause {
            Cause::Signature(SignatureFault::Invalid(_)) if credential.has_fractional_time() => {
                Cause::TimesRewritten
            }
            other => other,
        }),
        is_too_early(facts.now, credential.issued()).then_some(Cause::NotYetValid),
        facts.now.is_past(expires).then(|| match credential.expires() {
            Some(_) => Cause::Expired,
            None => Cause::SubjectExpired,
        }),
        standing_fault(id, facts),
    ];
    faults.extend(faults_at(Place::Credential(position), causes));
    signatory
}

pub(super) fn standing_fault(id: &DidUrl, facts: &ChainFacts) -> Option<Cause> {
    match facts.standings.get(&id.key()) {
        Some(Standing::Good) => None,
        Some(Standing::NotRevocable) => Some(Cause::NotRevocable),
        Some(Standing::Revoked) | None => Some(Cause::Revoked),
    }
}
