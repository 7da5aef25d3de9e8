//! Fetches what decides whether a credential is declared or revoked. The rules themselves are in
//! `did::trust`.

mod node_views;

use tokio::sync::Mutex;

use super::budget::limit_parties;
use super::identity::SignerLookup;
use super::view::History;
use super::{Result, Unavailable, View};
use crate::did::completeness::{honoured_parties, may_be_incomplete};
use crate::did::revocability::Revocability;
use crate::did::revocation::{CredentialRecord, CredentialStatus, Standing};
use crate::did::{Did, DidUrl, KnownSigners, Missing, Transaction};
use node_views::NodeViewLookup;

/// Looks up credentials, and reads the history of a DID that they share only once.
pub struct Credentials<'a> {
    view: &'a View,
    signers: Mutex<SignerLookup<'a>>,
    node_views: Mutex<NodeViewLookup<'a>>,
}

impl<'a> Credentials<'a> {
    pub fn new(view: &'a View) -> Self {
        let (signers, node_views) = (SignerLookup::new(view), NodeViewLookup::new(view));
        Self { view, signers: signers.into(), node_views: node_views.into() }
    }

    /// `issuer` may revoke, beside the owner and any issuer that the owner has declared.
    pub async fn status(&self, id: &DidUrl, issuer: Option<&Did>) -> Result<CredentialStatus> {
        self.status_in(&self.view.history(&id.key()).await?, id, issuer).await
    }

    pub async fn standing(&self, id: &DidUrl, issuer: &Did) -> Result<Standing> {
        let history = self.view.history(&id.key()).await?;
        if self.status_in(&history, id, Some(issuer)).await?.revocation.is_some() {
            return Ok(Standing::Revoked);
        }
        // No credential of an unpublished owner can be revoked, and its issuer could know that.
        let is_good = issuer == id.did()
            || Box::pin(self.is_revocable(&history, id, issuer)).await?
            || Box::pin(self.view.newest(&id.did().key(), false)).await?.is_empty();
        Ok(if is_good { Standing::Good } else { Standing::NotRevocable })
    }

    async fn status_in(
        &self,
        history: &History<'_>,
        id: &DidUrl,
        issuer: Option<&Did>,
    ) -> Result<CredentialStatus> {
        let mut record = CredentialRecord::new(id, issuer);
        self.read_each(history, |each, known| record.read(each, known)).await?;
        if record.needs_declared_issuers() {
            let count = record.revoker_count();
            self.read_each(history, |each, known| record.admit_issuer(each, known)).await?;
            limit_parties(record.revoker_count())?;
            if record.revoker_count() > count {
                self.read_each(history, |each, known| record.read(each, known)).await?;
            }
        }
        let may_hide = history.is_from_node()
            && !record.is_revoked()
            && (id.key().spellings().is_none()
                || (record.has_only_void_revocations()
                    && Box::pin(self.may_be_cut_short(history, id)).await?));
        if may_hide {
            return Err(Unavailable::NodeMayHideRevocation.into());
        }
        Ok(record.status()?)
    }

    async fn is_revocable(&self, history: &History<'_>, id: &DidUrl, issuer: &Did) -> Result<bool> {
        let mut lookup = self.node_views.lock().await;
        let Some(transactions) = lookup.transactions(history).await? else { return Ok(false) };
        let revocability = Revocability::new(id, issuer, &transactions);
        Ok(revocability.holds(lookup.views(&revocability.dids(), history).await?))
    }

    async fn may_be_cut_short(&self, history: &History<'_>, id: &DidUrl) -> Result<bool> {
        let mut lookup = self.node_views.lock().await;
        let Some(listed) = lookup.transactions(history).await? else { return Ok(true) };
        let Some(parties) = honoured_parties(id, &listed) else { return Ok(true) };
        Ok(may_be_incomplete(id, &listed, &parties, lookup.views(&parties, history).await?))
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
