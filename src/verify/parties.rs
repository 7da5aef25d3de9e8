//! The DIDs that a verdict depends on: the signers and their controllers.

use std::collections::{BTreeSet, HashMap};

use futures_util::{StreamExt, stream};

use super::Cause;
use crate::did::authenticity::{self, Unproven};
use crate::did::{Did, DidUrl, Directory, Proof, SignatureFault, SubjectKey, Time};
use crate::resolver::{
    CONCURRENT_READS, Identity, Limit, MAX_PARTIES, MAX_PARTY_BYTES, ResolveError, Status, View,
};

#[derive(Default)]
pub(super) struct Parties {
    statuses: HashMap<SubjectKey, Status>,
    unproven: HashMap<SubjectKey, Unproven>,
    /// The documents of those that are valid and proven.
    directory: Directory,
    bytes: usize,
}

impl Parties {
    /// Controllers count one level deep, so a cycle among them ends by itself.
    pub async fn of(signers: &[&Did], view: &View) -> Result<Self, ResolveError> {
        let mut parties = Self::default();
        parties.load(signers.iter().map(|did| did.key()).collect(), view).await?;
        let controllers = signers.iter().flat_map(|did| parties.controllers(did)).map(Did::key);
        let controllers = controllers.filter(|key| !parties.statuses.contains_key(key)).collect();
        parties.load(controllers, view).await?;
        Ok(parties)
    }

    /// Knows nobody but `holder`, by the document that the caller has brought.
    pub fn supplied(holder: &Did, document: &str, now: Time) -> Result<Self, Unproven> {
        let document = authenticity::prove_supplied(holder, document)?;
        let status = if now.is_past(document.expires()) { Status::Expired } else { Status::Valid };
        let mut parties = Self::default();
        parties
            .add(holder.key(), Identity { status, document: Some(Ok(document.into())), bytes: 0 });
        Ok(parties)
    }

    async fn load(
        &mut self,
        subjects: BTreeSet<SubjectKey>,
        view: &View,
    ) -> Result<(), ResolveError> {
        if self.statuses.len() + subjects.len() > MAX_PARTIES {
            return Err(Limit::Parties(MAX_PARTIES).into());
        }
        view.prefetch(subjects.iter().cloned()).await?;
        let read = async |subject: SubjectKey| (view.identity(&subject).await, subject);
        let reads: Vec<_> = subjects.into_iter().map(read).collect();
        let mut identities = stream::iter(reads).buffer_unordered(CONCURRENT_READS);
        while let Some((identity, subject)) = identities.next().await {
            self.add(subject, identity?);
            if self.bytes > MAX_PARTY_BYTES {
                return Err(Limit::PartyBytes(MAX_PARTY_BYTES).into());
            }
        }
        Ok(())
    }

    fn add(&mut self, subject: SubjectKey, Identity { status, document, bytes }: Identity) {
        match document {
            Some(Ok(document)) => self.directory.insert(document),
            Some(Err(cause)) => _ = self.unproven.insert(subject.clone(), cause),
            None => {}
        }
        self.statuses.insert(subject, status);
        self.bytes += bytes;
    }

    pub fn status(&self, did: &Did) -> Status {
        self.statuses.get(&did.key()).copied().unwrap_or(Status::Unknown)
    }

    fn controllers(&self, did: &Did) -> impl Iterator<Item = &Did> + use<'_> {
        self.directory.documents(did).iter().flat_map(|document| &document.controllers)
    }

    /// What is wrong with `signer` or with its proof of `message`.
    pub fn judge_proof(&self, signer: &Did, proof: &Proof, message: &str) -> Option<Cause> {
        self.unfitness(signer, proof.key.did()).or_else(|| {
            self.directory.verify_proof(signer, proof, message).err().map(Cause::Signature)
        })
    }

    /// With no `key`, the default key of `signer` or of any controller will do.
    pub fn judge_signature(
        &self,
        signer: &Did,
        key: Option<&DidUrl>,
        message: &str,
        signature: &str,
    ) -> Option<Cause> {
        let judge = |key: &DidUrl| {
            let verify = || self.directory.verify_for_did(signer, key, message, signature);
            self.unfitness(signer, key.did()).or_else(|| verify().err().map(Cause::Signature))
        };
        if let Some(key) = key {
            return judge(key);
        }
        let documents = [signer]
            .into_iter()
            .chain(self.controllers(signer))
            .flat_map(|did| self.directory.documents(did));
        let mut default_keys = documents.filter_map(|document| document.default_key());
        if default_keys.any(|key| judge(&key.id).is_none()) {
            return None;
        }
        let mut suspects = self.controllers(signer).chain([signer]);
        let invalid =
            Cause::Signature(SignatureFault::Invalid(format!("a default key of {signer}")));
        suspects.find_map(|owner| self.unfitness(signer, owner)).or(Some(invalid))
    }

    /// Why no key of `key_owner` can speak for `signer`.
    pub fn unfitness(&self, signer: &Did, key_owner: &Did) -> Option<Cause> {
        [signer].into_iter().chain(self.controllers(signer)).find_map(|did| {
            // As in the SDKs, a controller that has merely expired spoils only its own signatures.
            let (is_controller, is_bystander) = (did != signer, did != signer && did != key_owner);
            match self.status(did) {
                Status::Valid | Status::Expired if is_bystander => None,
                Status::Valid => self
                    .unproven
                    .get(&did.key())
                    .map(|cause| Cause::Unproven { did: did.clone(), cause: cause.clone() }),
                status => Some(Cause::SignerNotValid { did: did.clone(), status, is_controller }),
            }
        })
    }
}
