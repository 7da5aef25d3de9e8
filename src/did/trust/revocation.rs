//! Whether a credential is revoked. The chain lets anyone declare or revoke any id, so only the
//! transactions of those who are entitled to count.

use std::collections::BTreeSet;

use super::signers::{KnownSigners, Missing};
use crate::did::{Did, DidUrl, OperationKind, SubjectKey, Transaction, Txid};

/// What has been read of one credential's transactions, oldest first.
pub struct CredentialRecord {
    owner: Did,
    /// Who may revoke: the owner, the issuer that the caller names, and any that the owner declared.
    revokers: Vec<Did>,
    /// The issuers that declarations name, whoever signed those.
    named_issuers: BTreeSet<SubjectKey>,
    has_revocations: bool,
    status: CredentialStatus,
    undecodable_revocation: Option<Txid>,
    undecodable_declaration: Option<Txid>,
}

#[derive(Debug, Default)]
pub struct CredentialStatus {
    /// The first that counts.
    pub revocation: Option<Transaction>,
    /// The chain lets an owner declare an id again. As on the node, the last declaration stands.
    pub declaration: Option<Transaction>,
}

/// What the chain means for a verdict on a credential.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Good,
    Revoked,
    /// Its issuer may have wanted to revoke it, and been refused.
    NotRevocable,
}

/// The credential may be revoked through this transaction, which cannot be decoded.
#[derive(Debug)]
pub struct Undecided(pub Txid);

impl CredentialRecord {
    pub fn new(id: &DidUrl, issuer: Option<&Did>) -> Self {
        let owner = id.did();
        Self {
            owner: owner.clone(),
            revokers: [owner]
                .into_iter()
                .chain(issuer.filter(|it| *it != owner))
                .cloned()
                .collect(),
            named_issuers: BTreeSet::new(),
            has_revocations: false,
            status: CredentialStatus::default(),
            undecodable_revocation: None,
            undecodable_declaration: None,
        }
    }

    pub fn read(
        &mut self,
        transaction: &Transaction,
        signers: &KnownSigners,
    ) -> Result<(), Missing> {
        if let Some(issuer) = transaction.counted_issuer() {
            self.named_issuers.insert(issuer.key());
            self.status.declaration = Some(transaction.clone());
        }
        match transaction.operation.kind() {
            _ if self.status.revocation.is_some() => {}
            Some(OperationKind::Declare) => {
                if transaction.is_undecodable() && signers.has_signed(&self.owner, transaction)? {
                    self.undecodable_declaration = Some(transaction.txid.clone());
                }
            }
            Some(OperationKind::Revoke) | None => self.read_revocation(transaction, signers)?,
            // A DID's operation says nothing of a credential, whatever id it was logged under.
            Some(_) => {}
        }
        Ok(())
    }

    /// Whether a revocation that has not counted may be that of a declared issuer. If so, give
    /// each transaction to [`Self::admit_issuer`], and then read them all again.
    pub fn needs_declared_issuers(&self) -> bool {
        let is_revoker = |issuer: &SubjectKey| self.revokers.iter().any(|it| it.key() == *issuer);
        self.has_only_void_revocations() && !self.named_issuers.iter().all(is_revoker)
    }

    /// An issuer may revoke if the owner signed the declaration that names it.
    pub fn admit_issuer(
        &mut self,
        transaction: &Transaction,
        signers: &KnownSigners,
    ) -> Result<(), Missing> {
        if let Some(issuer) = transaction.counted_issuer()
            && !self.revokers.contains(issuer)
            && signers.has_signed(&self.owner, transaction)?
        {
            self.revokers.push(issuer.clone());
        }
        Ok(())
    }

    pub fn revoker_count(&self) -> usize {
        self.revokers.len()
    }

    pub fn is_revoked(&self) -> bool {
        self.status.revocation.is_some()
    }

    /// Whether there are revocations, and none counts.
    pub fn has_only_void_revocations(&self) -> bool {
        self.has_revocations && !self.is_revoked()
    }

    /// An undecodable declaration may name an issuer, which matters only if no readable one does.
    pub fn status(self) -> Result<CredentialStatus, Undecided> {
        let declaration =
            self.undecodable_declaration.filter(|_| self.status.declaration.is_none());
        match self.undecodable_revocation.or(declaration) {
            Some(txid) if self.status.revocation.is_none() => Err(Undecided(txid)),
            _ => Ok(self.status),
        }
    }

    fn read_revocation(
        &mut self,
        revocation: &Transaction,
        signers: &KnownSigners,
    ) -> Result<(), Missing> {
        self.has_revocations = true;
        for revoker in &self.revokers {
            if !revocation.is_undecodable() {
                if signers.has_signed(revoker, revocation)? {
                    self.status.revocation = Some(revocation.clone());
                    break;
                }
            } else if may_be_from(revoker, revocation, signers)? {
                self.undecodable_revocation = Some(revocation.txid.clone());
            }
        }
        Ok(())
    }
}

/// The signature of an undecodable transaction may have been damaged too, so only its key's id tells.
fn may_be_from(party: &Did, unread: &Transaction, signers: &KnownSigners) -> Result<bool, Missing> {
    let key = unread.signing_key_under(party);
    key.map_or(Ok(true), |key| signers.could_speak_for(key.did(), party, unread))
}
