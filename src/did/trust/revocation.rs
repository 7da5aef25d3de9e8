//! Which declarations and revocations count. The chain lets anyone publish either for any id.

use std::collections::HashMap;

use super::authenticity::{self, DefaultKeys};
use crate::did::chain::history::positions_in_force;
use crate::did::{Content, Did, DidUrl, Document, SubjectKey, Time, Transaction};

/// A credential's sorted history.
#[derive(Clone, Copy)]
pub struct CredentialHistory<'a>(pub &'a [Transaction]);

/// What is known of the DIDs that may have a say on a credential.
#[derive(Debug, Default)]
pub struct Archive {
    /// Sorted. An address needs one only if it signed with another key than its default.
    pub histories: HashMap<SubjectKey, Vec<Transaction>>,
    pub keys: DefaultKeys,
}

impl<'a> CredentialHistory<'a> {
    /// The chain lets an owner declare an id again. As on the node, the last stands.
    pub fn declaration(self) -> Option<&'a Transaction> {
        self.0.iter().rfind(|each| each.declared_issuer().is_some())
    }

    /// The owner, the issuer that the caller knows of, and every one that was declared.
    pub fn claimed_parties(
        self,
        id: &'a DidUrl,
        issuer: Option<&'a Did>,
    ) -> impl Iterator<Item = &'a Did> {
        self.0.iter().filter_map(Transaction::declared_issuer).chain([id.did()]).chain(issuer)
    }

    pub fn revocations(self) -> impl Iterator<Item = &'a Transaction> {
        self.0.iter().filter(|each| matches!(each.content, Content::Revocation(_)))
    }

    /// The first that the owner, `issuer`, or an issuer whom the owner declared has signed.
    pub fn revocation(
        self,
        id: &DidUrl,
        issuer: Option<&Did>,
        archive: &Archive,
        now: Time,
    ) -> Option<&'a Transaction> {
        self.revocations().find(|revocation| {
            let has_signed = |party: &Did| archive.has_signed(party, revocation, now);
            let names_signer = |declaration: &Transaction| {
                declaration.declared_issuer().is_some_and(has_signed)
                    && archive.has_signed(id.did(), declaration, now)
            };
            has_signed(id.did())
                || issuer.is_some_and(has_signed)
                || self.0.iter().any(names_signer)
        })
    }
}

impl Archive {
    /// Whether the operation's signature is by a key that was `party`'s then, or a controller's.
    fn has_signed(&self, party: &Did, transaction: &Transaction, now: Time) -> bool {
        let Some(key) = transaction.signing_key() else { return false };
        let signer = key.did();
        let is_controller = |document: Document| document.controllers.contains(signer);
        let may_speak =
            party == signer || self.documents_at(party, transaction, now).any(is_controller);
        let text = transaction.operation.signed_text();
        let signature = &transaction.operation.proof.signature;
        let is_signers = |document: Document| {
            document.key(&key).is_some_and(|key| {
                document.authenticates_with(key) && key.verifies(&text, signature)
            })
        };
        may_speak
            && (self.is_by_default_key(signer, transaction)
                || self.documents_at(signer, transaction, now).any(is_signers))
    }

    /// Whether the signer has ever listed the key that signed, which is enough for a node.
    pub fn is_by_listed_key(&self, transaction: &Transaction) -> bool {
        let Some(key) = transaction.signing_key() else { return false };
        let text = transaction.operation.signed_text();
        let signature = &transaction.operation.proof.signature;
        let history = self.histories.get(&key.did().key()).into_iter().flatten();
        let mut documents = history.filter_map(|each| each.published()?.document().ok());
        self.is_by_default_key(key.did(), transaction)
            || documents.any(|document| {
                document.key(&key).is_some_and(|key| key.verifies(&text, signature))
            })
    }

    /// That key is its address's for good, so no history is needed.
    pub fn is_by_default_key(&self, signer: &Did, transaction: &Transaction) -> bool {
        let text = transaction.operation.signed_text();
        let signature = &transaction.operation.proof.signature;
        self.keys.0.get(&signer.key()).is_some_and(|key| key.verifies(text.as_bytes(), signature))
    }

    /// The proven documents that may have been in force when `moment` was made.
    fn documents_at<'a>(
        &'a self,
        did: &Did,
        moment: &Transaction,
        now: Time,
    ) -> impl Iterator<Item = Document> + 'a {
        let subject = did.key();
        let history = self.histories.get(&subject).map_or(&[][..], Vec::as_slice);
        let versions = positions_in_force(history, moment);
        versions.filter_map(move |last| {
            authenticity::prove(&subject, &history[..=last], &self.keys, now).ok()
        })
    }
}
