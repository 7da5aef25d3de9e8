//! Whether a credential is revoked. The chain lets anyone declare or revoke any id, so only the
//! transactions of those who are entitled to count.

use std::collections::HashMap;

use super::authenticity::{self, DefaultKeys};
use crate::did::chain::history::positions_in_force;
use crate::did::{
    Content, Did, DidUrl, Document, OperationKind, PublicKey, SubjectKey, Time, Transaction, Txid,
};

/// What the chain holds that bears on one credential's status.
pub struct CredentialRecord<'a> {
    pub id: &'a DidUrl,
    /// The issuer that the caller names, if any.
    pub issuer: Option<&'a Did>,
    /// The declarations are oldest first, and so are the revocations.
    pub transactions: Vec<Transaction>,
    pub signers: SignerRecords,
}

/// What is known of the DIDs that may have signed a credential's transactions.
#[derive(Debug, Default)]
pub struct SignerRecords {
    /// Oldest first. An address needs one only if it signed with another key than its default.
    pub histories: HashMap<SubjectKey, Vec<Transaction>>,
    pub keys: DefaultKeys,
}

#[derive(Debug)]
pub struct CredentialStatus {
    pub revocation: Option<Transaction>,
    pub declaration: Option<Transaction>,
}

/// Why a credential with no revocation that counts may be revoked all the same.
#[derive(Debug, PartialEq, Eq)]
pub enum Undecided {
    MayBeHidden,
    Undecodable(Txid),
}

impl CredentialRecord<'_> {
    /// The first revocation that counts decides. Without one, the credential is unrevoked only if
    /// no revocation can have escaped us. `is_from_node` is whether the request has relied on a node.
    pub fn status(&self, is_from_node: bool, now: Time) -> Result<CredentialStatus, Undecided> {
        // The chain lets an owner declare an id again. As on the node, the last declaration stands.
        let declaration = self.transactions.iter().rfind(|each| each.declared_issuer().is_some());
        let revocations = || self.transactions.iter().filter(|each| each.is_revocation());
        let revocation = revocations().find(|revocation| self.counts(revocation, now));
        if revocation.is_none() {
            // A node lists no revocation before the last that it honours, even if we do not honour that.
            if is_from_node && revocations().any(|each| self.signers.is_by_listed_key(each)) {
                return Err(Undecided::MayBeHidden);
            }
            let mut undecodable = self.transactions.iter().filter(|each| each.is_undecodable());
            if let Some(unread) = undecodable.find(|each| self.may_matter(each, declaration)) {
                return Err(Undecided::Undecodable(unread.txid.clone()));
            }
        }
        Ok(CredentialStatus { revocation: revocation.cloned(), declaration: declaration.cloned() })
    }

    /// A revocation counts if it is signed by the owner, by the issuer that the caller names, or by
    /// an issuer that the owner has declared.
    fn counts(&self, revocation: &Transaction, now: Time) -> bool {
        let owner = self.id.did();
        let is_signed_by = |party: &Did| self.signers.has_signed(party, revocation, now);
        let declares_the_signer = |declaration: &Transaction| {
            declaration.declared_issuer().is_some_and(is_signed_by)
                && self.signers.has_signed(owner, declaration, now)
        };
        is_signed_by(owner)
            || self.issuer.is_some_and(is_signed_by)
            || self.transactions.iter().any(declares_the_signer)
    }

    /// The parties, and whoever has controlled one that is a name. Only their revocations are
    /// fetched, so this must change together with [`Self::counts`].
    pub fn possible_revokers(&self) -> Vec<Did> {
        let histories = self.parties().filter_map(|did| self.signers.histories.get(&did.key()));
        let controllers = histories.flat_map(|history| authenticity::controllers_in(history));
        self.parties().cloned().chain(controllers).collect()
    }

    /// An undecodable transaction may be a revocation. If it is a declaration it may name an
    /// issuer, which matters only if the owner signed it and has no readable declaration.
    fn may_matter(&self, unread: &Transaction, declaration: Option<&Transaction>) -> bool {
        unread.operation.kind() != Some(OperationKind::Declare)
            || (declaration.is_none() && self.signers.is_by_default_key(self.id.did(), unread))
    }

    /// The owner, the issuer that the caller names, and every issuer that a declaration names.
    pub fn parties(&self) -> impl Iterator<Item = &Did> {
        let declared = self.transactions.iter().filter_map(Transaction::declared_issuer);
        declared.chain([self.id.did()]).chain(self.issuer)
    }
}

/// A declaration says nothing of an id that is not its credential's subject's.
pub fn is_relevant(transaction: &Transaction) -> bool {
    !matches!(transaction.content, Content::Declaration { id_belongs_to_subject: false, .. })
}

impl SignerRecords {
    /// Whether the signature cannot be checked until the signer's history has been fetched.
    pub fn needs_history(&self, signer: &Did, transaction: &Transaction) -> bool {
        !self.histories.contains_key(&signer.key()) && !self.is_by_default_key(signer, transaction)
    }

    /// Whether the transaction is signed by a key that was then `party`'s, or its controller's.
    fn has_signed(&self, party: &Did, transaction: &Transaction, now: Time) -> bool {
        let Some(key) = transaction.signing_key() else { return false };
        let signer = key.did();
        let lists_controller = |document: Document| document.controllers.contains(signer);
        if party != signer && !self.documents_at(party, transaction, now).any(lists_controller) {
            return false;
        }
        let authenticates = |document: Document| {
            document.key(&key).is_some_and(|key| {
                document.authenticates_with(key) && is_signed_with(key.public(), transaction)
            })
        };
        self.is_by_default_key(signer, transaction)
            || self.documents_at(signer, transaction, now).any(authenticates)
    }

    /// Whether the signer has ever listed the key that signed, which is enough for a node.
    fn is_by_listed_key(&self, transaction: &Transaction) -> bool {
        let Some(key) = transaction.signing_key() else { return false };
        let history = self.histories.get(&key.did().key()).into_iter().flatten();
        let documents = history.filter_map(|each| each.published()?.document().ok());
        let mut listed_keys = documents.map(|document| document.key(&key)?.public());
        self.is_by_default_key(key.did(), transaction)
            || listed_keys.any(|key| is_signed_with(key, transaction))
    }

    /// An address cannot withdraw its default key, so checking this needs no history.
    fn is_by_default_key(&self, signer: &Did, transaction: &Transaction) -> bool {
        is_signed_with(self.keys.0.get(&signer.key()).copied(), transaction)
    }

    /// The proven documents of `did` that may have been in force when `transaction` was made.
    fn documents_at<'a>(
        &'a self,
        did: &Did,
        transaction: &Transaction,
        now: Time,
    ) -> impl Iterator<Item = Document> + 'a {
        let subject = did.key();
        let history = self.histories.get(&subject).map_or(&[][..], Vec::as_slice);
        positions_in_force(history, transaction).filter_map(move |last| {
            authenticity::prove(&subject, &history[..=last], &self.keys, now).ok()
        })
    }
}

fn is_signed_with(key: Option<PublicKey>, Transaction { operation, .. }: &Transaction) -> bool {
    key.is_some_and(|key| {
        key.verifies(operation.signed_text().as_bytes(), &operation.proof.signature)
    })
}
