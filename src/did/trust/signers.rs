//! What is known of other DIDs, and whether one of them signed a transaction.

use std::collections::HashMap;

use super::timeline::Timeline;
use crate::did::{ChainTime, Did, DidUrl, PublicKey, SubjectKey, Transaction};

#[derive(Debug, Default)]
pub struct KnownSigners {
    /// `None` for an address that is not on the chain. A key derives its address, so its source
    /// need not be trusted.
    pub default_keys: HashMap<SubjectKey, Option<PublicKey>>,
    pub timelines: HashMap<SubjectKey, Timeline>,
}

/// What must be added to [`KnownSigners`] before a rule can decide.
#[derive(Debug)]
pub enum Missing {
    DefaultKeys(Vec<SubjectKey>),
    Timeline(SubjectKey),
}

impl KnownSigners {
    /// One for each of `dids`. A name has none.
    pub(super) fn default_keys(
        &self,
        dids: &[SubjectKey],
    ) -> Result<Vec<Option<PublicKey>>, Missing> {
        let is_missing =
            |did: &&SubjectKey| !self.default_keys.contains_key(did) && did.is_address();
        let missing = Vec::from_iter(dids.iter().filter(is_missing).cloned());
        if !missing.is_empty() {
            return Err(Missing::DefaultKeys(missing));
        }
        Ok(dids.iter().map(|did| *self.default_keys.get(did)?).collect())
    }

    /// Whether the transaction is signed by a key that was then `party`'s, or its controller's.
    pub fn has_signed(&self, party: &Did, transaction: &Transaction) -> Result<bool, Missing> {
        match transaction.signing_key_under(party) {
            Some(key) if self.could_speak_for(key.did(), party, transaction)? => {
                self.is_signed_by_own_key(&key, transaction)
            }
            _ => Ok(false),
        }
    }

    /// Whether `signer` is `party`, or was its controller when the transaction was made.
    pub(super) fn could_speak_for(
        &self,
        signer: &Did,
        party: &Did,
        transaction: &Transaction,
    ) -> Result<bool, Missing> {
        if signer == party || party.is_address() {
            return Ok(signer == party);
        }
        Ok(self.timeline(party)?.had_controller(&signer.key(), ChainTime::of(transaction)))
    }

    /// Whether the transaction is signed by `key`, which could then authenticate its own DID.
    pub(super) fn is_signed_by_own_key(
        &self,
        key: &DidUrl,
        transaction: &Transaction,
    ) -> Result<bool, Missing> {
        let operation = &transaction.operation;
        if !operation.has_standard_header() {
            return Ok(false);
        }
        // An address cannot withdraw its default key, so this needs no history.
        let default_key = self.default_keys(&[key.did().key()])?.pop().flatten();
        if default_key.is_some_and(|default| operation.is_signed_with(default)) {
            return Ok(true);
        }
        let mut others = self.timeline(key.did())?.keys_at(key, ChainTime::of(transaction));
        Ok(others.any(|other| operation.is_signed_with(other)))
    }

    fn timeline(&self, did: &Did) -> Result<&Timeline, Missing> {
        let subject = did.key();
        self.timelines.get(&subject).ok_or(Missing::Timeline(subject))
    }
}
