//! Checks whether an earlier yes still holds. Its signatures are gone, so this asks whether the
//! keys that made them could make them again.

use super::credential::standing_fault;
use super::fault::faults_at;
use super::{Account, Cause, ChainFacts, Fault, Parties, Place};
use crate::did::{DidUrl, SignatureFault, Time};

pub struct EarlierVerdict {
    pub holder: EarlierSignatory,
    pub credentials: Vec<EarlierCredential>,
}

pub struct EarlierCredential {
    pub id: DidUrl,
    pub issuer: EarlierSignatory,
    pub expires: Option<Time>,
}

/// As much of a `Signatory` as the app has kept.
pub struct EarlierSignatory {
    pub account: Account,
    pub key: Option<DidUrl>,
    pub public_key: Option<String>,
}

impl EarlierVerdict {
    pub fn faults(&self, facts: &ChainFacts) -> Vec<Fault> {
        let holder_fault = self.holder.require_able(&facts.parties).err();
        let mut faults = Vec::from_iter(faults_at(Place::EarlierHolder, [holder_fault]));
        for (at, EarlierCredential { id, issuer, expires }) in self.credentials.iter().enumerate() {
            let causes = [
                (*id.did() != self.holder.account.did).then_some(Cause::NotHolders),
                issuer.require_able(&facts.parties).err(),
                facts.now.is_past(*expires).then_some(Cause::Expired),
                standing_fault(id, facts),
            ];
            faults.extend(faults_at(Place::EarlierCredential(at), causes));
        }
        faults
    }
}

impl EarlierSignatory {
    fn require_able(&self, parties: &Parties) -> Result<(), Cause> {
        let signer = &self.account.did;
        parties.require_able(signer, self.key.as_ref().map_or(signer, DidUrl::did))?;
        let account = parties.account(signer);
        if account != self.account {
            return Err(Cause::OtherAccount(account));
        }
        let Some(id) = &self.key else { return Ok(()) };
        match parties.authentication_key(signer, id) {
            Some(key) if self.public_key.as_ref().is_none_or(|it| *it == key.base58) => Ok(()),
            Some(_) => Err(Cause::KeyReplaced),
            None => {
                let (key, subject) = (id.to_string(), signer.to_string());
                Err(Cause::Signature(SignatureFault::NotAuthorized { key, subject }))
            }
        }
    }
}
