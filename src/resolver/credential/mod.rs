//! Fetches what decides whether a credential is declared or revoked. The rules themselves are in
//! `did::trust`.

use super::budget::{ReadBudget, limit_parties};
use super::identity::SignerLookup;
use super::source::{Histories, History};
use super::{Result, Unavailable};
use crate::did::node_listing::{HonouredParty, honoured_parties, may_be_incomplete};
use crate::did::revocation::{CredentialRecord, CredentialStatus};
use crate::did::{Did, DidUrl};

/// `issuer` may revoke, beside the owner and any issuer that the owner has declared.
pub async fn status(
    histories: Histories<'_>,
    id: &DidUrl,
    issuer: Option<&Did>,
) -> Result<CredentialStatus> {
    let history = histories.of(&id.key()).await?;
    let (mut signers, mut record) =
        (SignerLookup::new(histories), CredentialRecord::new(id, issuer));
    signers.read_each(&history, |each, known| record.read(each, known)).await?;
    if record.needs_declared_issuers() {
        let count = record.revoker_count();
        signers.read_each(&history, |each, known| record.admit_issuer(each, known)).await?;
        limit_parties(record.revoker_count())?;
        if record.revoker_count() > count {
            signers.read_each(&history, |each, known| record.read(each, known)).await?;
        }
    }
    if record.has_only_void_revocations()
        && history.is_from_node()
        && Box::pin(node_may_hide_a_revocation(histories, id, &history)).await?
    {
        return Err(Unavailable::NodeMayHideRevocation.into());
    }
    Ok(record.status()?)
}

async fn node_may_hide_a_revocation(
    histories: Histories<'_>,
    id: &DidUrl,
    history: &History<'_>,
) -> Result<bool> {
    let listed = history.transactions(&mut ReadBudget::default()).await?;
    let Some(dids) = honoured_parties(id, &listed) else { return Ok(true) };
    let mut parties = Vec::new();
    for did in dids {
        let history = histories.of(&did.key()).await?;
        let history = history.transactions(&mut ReadBudget::default()).await?;
        parties.push(HonouredParty { did, history });
    }
    Ok(may_be_incomplete(id, &listed, &parties))
}
