//! Fetches what decides whether a credential is declared or revoked. The rules themselves are in
//! `did::trust`.

use tokio::sync::Mutex;

use super::budget::limit_parties;
use super::identity::SignerLookup;
use super::source::{Histories, History};
use super::{Result, Unavailable};
use crate::did::node_listing::{HonouredParty, honoured_parties, may_be_incomplete};
use crate::did::revocation::{CredentialRecord, CredentialStatus};
use crate::did::{Did, DidUrl, KnownSigners, Missing, Transaction};

/// Looks up credentials, and reads the history of a signer that they share only once.
pub struct Credentials<'a> {
    histories: Histories<'a>,
    signers: Mutex<SignerLookup<'a>>,
}

impl<'a> Credentials<'a> {
    pub fn new(histories: Histories<'a>) -> Self {
        Self { histories, signers: SignerLookup::new(histories).into() }
    }

    /// `issuer` may revoke, beside the owner and any issuer that the owner has declared.
    pub async fn status(&self, id: &DidUrl, issuer: Option<&Did>) -> Result<CredentialStatus> {
        let history = self.histories.of(&id.key()).await?;
        let mut record = CredentialRecord::new(id, issuer);
        self.read_each(&history, |each, known| record.read(each, known)).await?;
        if record.needs_declared_issuers() {
            let count = record.revoker_count();
            self.read_each(&history, |each, known| record.admit_issuer(each, known)).await?;
            limit_parties(record.revoker_count())?;
            if record.revoker_count() > count {
                self.read_each(&history, |each, known| record.read(each, known)).await?;
            }
        }
        if record.has_only_void_revocations()
            && history.is_from_node()
            && Box::pin(node_may_hide_a_revocation(self.histories, id, &history)).await?
        {
            return Err(Unavailable::NodeMayHideRevocation.into());
        }
        Ok(record.status()?)
    }

    /// Gives `rule` each transaction of the history, oldest first, and keeps none of them.
    async fn read_each(
        &self,
        history: &History<'_>,
        mut rule: impl FnMut(&Transaction, &KnownSigners) -> Result<(), Missing>,
    ) -> Result<()> {
        let mut transactions = history.oldest_first()?;
        while let Some(transaction) = transactions.next().await? {
            self.signers.lock().await.decide(|known| rule(&transaction, known)).await?;
        }
        Ok(())
    }
}

async fn node_may_hide_a_revocation(
    histories: Histories<'_>,
    id: &DidUrl,
    history: &History<'_>,
) -> Result<bool> {
    let listed = history.transactions().await?;
    let Some(dids) = honoured_parties(id, &listed) else { return Ok(true) };
    let mut parties = Vec::new();
    for did in dids {
        let history = histories.of(&did.key()).await?;
        if !history.is_all_that_a_node_lists() {
            return Ok(true);
        }
        parties.push(HonouredParty { did, history: history.transactions().await? });
    }
    Ok(may_be_incomplete(id, &listed, &parties))
}
