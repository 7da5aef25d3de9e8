//! Checks a credential.

use super::fault::faults_at;
use super::{Cause, ChainFacts, Fault, Met, Parties, Place, RequestedClaims, is_too_early};
use crate::did::revocation::Standing;
use crate::did::{Credential, Did};

/// Checks a credential on its own, which says nothing of who holds it.
pub fn verify_credential<'a>(
    credential: &'a Credential,
    requested: Option<&'a RequestedClaims>,
    facts: &ChainFacts,
) -> Result<Met<'a>, Vec<Fault>> {
    let mut faults = faults(credential, &credential.owner, &facts.parties, facts, None).collect();
    let met = Met::find(requested, std::slice::from_ref(credential), &facts.parties, &mut faults);
    if faults.is_empty() { Ok(met) } else { Err(faults) }
}

/// Whether the verdict on this credential needs [`ChainFacts::subject`].
pub fn depends_on_subject(credential: &Credential) -> bool {
    credential.expires().is_none() || !credential.owner.is_address()
}

/// `position` is the credential's place in its presentation, if it is in one.
pub(super) fn faults(
    credential: &Credential,
    holder: &Did,
    issuers: &Parties,
    facts: &ChainFacts,
    position: Option<usize>,
) -> impl Iterator<Item = Fault> + use<> {
    let Credential { id, issuer, owner, proof, .. } = credential;
    let subject = facts.subject.as_ref().filter(|_| owner == holder);
    // A credential with no date cannot show that it was meant for the name's present owner.
    let predates_owner = subject
        .and_then(|state| state.recreation.as_ref())
        .is_some_and(|create| credential.issued().is_none_or(|issued| issued < create.timestamp));
    let expires = credential.expires().or(subject.and_then(|state| state.expires));
    let causes = [
        (owner != holder || id.did() != holder).then_some(Cause::NotHolders),
        predates_owner.then_some(Cause::EarlierHolders),
        issuers.verify_proof(issuer, proof, credential.signed_texts()).err(),
        is_too_early(facts.now, credential.issued()).then_some(Cause::NotYetValid),
        facts.now.is_past(expires).then(|| match credential.expires() {
            Some(_) => Cause::Expired,
            None => Cause::SubjectExpired,
        }),
        match facts.standings.get(&id.key()) {
            Some(Standing::Good) => None,
            Some(Standing::NotRevocable) => Some(Cause::NotRevocable),
            Some(Standing::Revoked) | None => Some(Cause::Revoked),
        },
    ];
    faults_at(Place::Credential(position), causes)
}
