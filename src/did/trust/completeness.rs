//! Whether a node's list of a credential's transactions is complete.
//!
//! A node's list of revocations ends at one that it honours, by rules of its own. So a list on
//! which none counts for us is known to be whole only if the node can have honoured none of them.

use std::collections::BTreeSet;

use super::node_view::{NodeViews, has_false_signature};
use crate::did::{Did, DidUrl, OperationKind, SubjectKey, Transaction};

/// The DIDs whose revocations the node honours: the owner and the declared issuer. `None` if the
/// declarations leave it open who that is.
pub fn honoured_parties(id: &DidUrl, listed: &[Transaction]) -> Option<BTreeSet<SubjectKey>> {
    let declarations =
        listed.iter().filter(|each| each.operation.kind() == Some(OperationKind::Declare));
    let issuers = declarations.map(|each| each.declared_issuer().map(Did::key));
    let mut parties: BTreeSet<_> = issuers.collect::<Option<_>>()?;
    let has_one_issuer = parties.len() <= 1;
    parties.insert(id.did().key());
    has_one_issuer.then_some(parties)
}

/// `views` are those of the [`honoured_parties`].
pub fn may_be_incomplete(
    id: &DidUrl,
    listed: &[Transaction],
    parties: &BTreeSet<SubjectKey>,
    views: &NodeViews,
) -> bool {
    let Some(honoured) = honoured_signers(parties, views) else { return true };
    let may_be_honoured = |revocation: &Transaction| {
        let signer = revocation.signing_key_under(id.did()).map(|key| key.did().key());
        // A name's controllers sign for it, and `views` lacks their keys.
        signer.is_none_or(|signer| honoured.contains(&signer))
            && !(parties.iter().all(SubjectKey::is_address)
                && has_false_signature(revocation, parties, views))
    };
    let is_revocation =
        |each: &&Transaction| matches!(each.operation.kind(), Some(OperationKind::Revoke) | None);
    listed.iter().filter(is_revocation).any(may_be_honoured)
}

/// The parties, and all whom a name's documents call its controllers, rightly or not. `None` if
/// we cannot tell, as when a party is not on the chain.
fn honoured_signers(
    parties: &BTreeSet<SubjectKey>,
    views: &NodeViews,
) -> Option<BTreeSet<SubjectKey>> {
    let mut signers = parties.clone();
    for party in parties {
        let view = views.get(party).filter(|view| view.is_published())?;
        if !party.is_address() {
            signers.extend(view.past_and_present_controllers()?.into_iter().cloned());
        }
    }
    Some(signers)
}
