//! Checks a credential.

use super::fault::faults_at;
use super::parties::Parties;
use super::{Cause, Fault, Place, is_too_early};
use crate::did::{Credential, Did};
use crate::resolver::{ResolveError, View};

/// For a credential alone, which says nothing of who holds it. It verifies if there is no fault.
pub async fn verify_credential(
    credential: &Credential,
    view: &View,
) -> Result<Vec<Fault>, ResolveError> {
    view.prefetch([credential.issuer.key(), credential.id.key()]).await?;
    let issuers = Parties::of(&[&credential.issuer], view).await?;
    faults(credential, &credential.owner, None, &issuers, view).await
}

pub(super) async fn faults(
    credential: &Credential,
    holder: &Did,
    position: Option<usize>,
    issuers: &Parties,
    view: &View,
) -> Result<Vec<Fault>, ResolveError> {
    let Credential { id, issuer, owner, proof, .. } = credential;
    let is_revoked = view.standing(id, Some(issuer)).await?.revocation.is_some();
    let is_anothers = owner != holder || id.did() != holder;
    let causes = [
        is_anothers.then_some(Cause::NotHolders),
        issuers.judge_proof(issuer, proof, &credential.signed_text()),
        is_too_early(view.now(), credential.issued()).then_some(Cause::NotYetValid),
        view.now().is_past(credential.expires()).then_some(Cause::Expired),
        is_revoked.then_some(Cause::Revoked),
    ];
    Ok(faults_at(Place::Credential(position), causes).collect())
}
