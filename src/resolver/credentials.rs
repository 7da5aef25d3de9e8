//! Whether a credential is declared or revoked.

use std::collections::BTreeSet;

use super::delivery::merged_declarations;
use super::identity::MAX_PARTY_BYTES;
use super::{Budget, ResolveError, Result, Unavailable, View};
use crate::did::authenticity::controllers_in;
use crate::did::revocation::{Archive, CredentialHistory};
use crate::did::{BlockHash, Content, Did, DidUrl, OperationKind, SubjectKey, Transaction, Txid};
use crate::node::MAX_LISTED_CREDENTIALS;
use crate::store::Canonicity;
use crate::util::json::to_json;

#[derive(Debug)]
pub struct CredentialStanding {
    pub revocation: Option<Transaction>,
    pub declaration: Option<Transaction>,
}

impl View {
    /// Whether it is revoked, and its transactions as JSON: the revocation, then the declaration.
    pub async fn resolve_credential(
        &self,
        id: &DidUrl,
        issuer: Option<&Did>,
        budget: &mut Budget,
    ) -> Result<(bool, Vec<String>)> {
        let CredentialStanding { revocation, declaration } = self.standing(id, issuer).await?;
        let served: Vec<_> = revocation.iter().chain(&declaration).map(to_json).collect();
        budget.send(served.iter().map(String::as_str))?;
        Ok((revocation.is_some(), served))
    }

    /// The ids that `owner` has declared, newest first, as JSON.
    pub async fn list_credentials(
        &self,
        owner: &Did,
        skip: usize,
        limit: usize,
        budget: &mut Budget,
    ) -> Result<Vec<String>> {
        let index = self.index_state().await?;
        let ids = match self
            .node_unless_current(&index, |live, ours| live.declared_credentials(owner, ours))
            .await?
        {
            Some(listed) => {
                let stored = self
                    .store()
                    .declared_credentials(&owner.key(), 0, MAX_LISTED_CREDENTIALS)
                    .await?;
                merged_declarations(&listed, stored).into_iter().skip(skip).take(limit).collect()
            }
            None => self.store().declared_credentials(&owner.key(), skip, limit).await?,
        };
        let served: Vec<_> = ids.iter().map(to_json).collect();
        budget.send(served.iter().map(String::as_str))?;
        Ok(served)
    }

    /// `issuer` has a say beside the owner and any issuer that the owner has declared.
    pub async fn standing(&self, id: &DidUrl, issuer: Option<&Did>) -> Result<CredentialStanding> {
        // Anyone can revoke any id. So a first reading notes only who has, and strangers cost no room.
        let (mut room, mut revokers) = (MAX_PARTY_BYTES, BTreeSet::new());
        let is_kept = |each: &Transaction| match each.content {
            Content::Revocation(_) => {
                revokers.extend(signer_of(each));
                false
            }
            Content::Declaration { is_owners, .. } => is_owners,
            _ => true,
        };
        let mut transactions = self.selection_within(&id.key(), &mut room, is_kept).await?;
        let mut revocation = None;
        if !revokers.is_empty() {
            revocation =
                Box::pin(self.revocation(id, issuer, &mut transactions, revokers, &mut room))
                    .await?;
        }
        let history = CredentialHistory(&transactions);
        if revocation.is_none() {
            self.require_readable(id, history).await?;
        }
        Ok(CredentialStanding { revocation, declaration: history.declaration().cloned() })
    }

    /// Adds to `transactions` the revocations that may count, and gives the one that does.
    async fn revocation(
        &self,
        id: &DidUrl,
        issuer: Option<&Did>,
        transactions: &mut Vec<Transaction>,
        mut revokers: BTreeSet<SubjectKey>,
        room: &mut usize,
    ) -> Result<Option<Transaction>> {
        let mut speakers =
            Vec::from_iter(CredentialHistory(transactions).claimed_parties(id, issuer).cloned());
        let mut archive = Archive::default();
        for name in
            BTreeSet::from_iter(speakers.iter().filter(|did| !did.is_address()).map(Did::key))
        {
            let history = self.history_within(&name, room).await?;
            speakers.extend(controllers_in(&history));
            archive.histories.insert(name, history);
        }
        let keys = BTreeSet::from_iter(speakers.iter().map(Did::key));
        revokers.retain(|revoker| keys.contains(revoker));
        if revokers.is_empty() {
            return Ok(None);
        }
        let may_count = |each: &Transaction| {
            matches!(each.content, Content::Revocation(_))
                && signer_of(each).is_some_and(|signer| revokers.contains(&signer))
        };
        transactions.extend(self.selection_within(&id.key(), room, may_count).await?);
        self.find_default_keys(speakers, &mut archive.keys).await?;
        for transaction in transactions.iter() {
            if let Some(key) =
                transaction.signing_key().filter(|key| keys.contains(&key.did().key()))
                && !archive.histories.contains_key(&key.did().key())
                && !archive.is_by_default_key(key.did(), transaction)
            {
                archive
                    .histories
                    .insert(key.did().key(), self.history_within(&key.did().key(), room).await?);
            }
        }
        let history = CredentialHistory(transactions);
        let revocation = history.revocation(id, issuer, &archive, self.now()).cloned();
        // A node lists no revocation before the last that it honours, even if we do not honour that.
        let is_from_node = self.provenance().is_some_and(|provenance| provenance.is_from_node);
        if revocation.is_none()
            && is_from_node
            && history.revocations().any(|each| archive.is_by_listed_key(each))
        {
            return Err(Unavailable::NodeHides.into());
        }
        Ok(revocation)
    }

    /// What cannot be read may be a revocation, or name the issuer. Anyone can publish a
    /// declaration, so that matters only if the owner signed it.
    async fn require_readable(&self, id: &DidUrl, history: CredentialHistory<'_>) -> Result<()> {
        let mut archive = Archive::default();
        for unread in history.0.iter().filter(|each| each.is_undecodable()) {
            let is_declaration = unread.operation.kind() == Some(OperationKind::Declare);
            Box::pin(self.find_default_keys(vec![id.did().clone()], &mut archive.keys)).await?;
            if !is_declaration
                || (history.declaration().is_none() && archive.is_by_default_key(id.did(), unread))
            {
                return Err(ResolveError::Undecodable(unread.txid.clone()));
            }
        }
        Ok(())
    }

    /// Whether the canonical block holds that transaction, and it is one of these subjects'.
    pub async fn is_anchored(
        &self,
        txid: &Txid,
        block: BlockHash,
        subjects: &[SubjectKey],
    ) -> Result<bool> {
        let index = self.index_state().await?;
        let listed = self.node_unless_current(&index, |live, ours| live.transaction(txid, ours));
        if let Some(found) = listed.await?.flatten()
            && found.placement.hash == Some(block)
            && subjects.contains(&found.subject())
        {
            return Ok(true);
        }
        let stored = self.store().transaction_in_block(block, txid).await?;
        Ok(stored.iter().any(|each| {
            each.canonicity == Canonicity::Canonical && subjects.contains(&each.subject)
        }))
    }
}

fn signer_of(transaction: &Transaction) -> Option<SubjectKey> {
    transaction.signing_key().map(|key| key.did().key())
}
