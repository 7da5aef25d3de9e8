//! Checks a presentation against what was asked of it.

use futures_util::{StreamExt, TryStreamExt, stream};

use super::fault::faults_at;
use super::parties::Parties;
use super::{Cause, Fault, Place, Statement, credential};
use crate::did::{BlockHash, Credential, Did, Presentation, SubjectKey, Txid};
use crate::resolver::{CONCURRENT_READS, ResolveError, View};

/// A presentation, and what it must answer.
#[derive(Debug)]
pub struct Showing {
    pub presentation: Presentation,
    pub challenge: Challenge,
    /// Whose credentials can meet the statements.
    pub issuers: Vec<Did>,
    pub statements: Vec<Statement>,
}

#[derive(Debug)]
pub struct Challenge {
    pub realm: String,
    pub nonce: String,
    pub anchor: Option<(Txid, BlockHash)>,
}

impl Showing {
    pub(super) fn signers(&self) -> impl Iterator<Item = &Did> {
        let Presentation { holder, credentials, .. } = &self.presentation;
        credentials.iter().map(|credential| &credential.issuer).chain([holder])
    }

    pub(super) fn credential_keys(&self) -> Vec<SubjectKey> {
        self.presentation.credentials.iter().map(|credential| credential.id.key()).collect()
    }

    pub(super) async fn faults(
        &self,
        holders: &Parties,
        issuers: &Parties,
        view: &View,
    ) -> Result<Vec<Fault>, ResolveError> {
        let Presentation { holder, credentials, proof, realm, nonce, .. } = &self.presentation;
        let signature = holders.judge_proof(holder, proof, &self.presentation.signed_text());
        let mut faults = Vec::from_iter(faults_at(Place::Presentation, [signature]));
        view.prefetch(self.credential_keys()).await?;
        let check =
            |(position, each)| credential::faults(each, holder, Some(position), issuers, view);
        let checks: Vec<_> = credentials.iter().enumerate().map(check).collect();
        faults.extend(stream::iter(checks).buffered(CONCURRENT_READS).try_concat().await?);
        let mismatches = [
            (*realm != self.challenge.realm).then_some(Cause::RealmDiffers),
            (*nonce != self.challenge.nonce).then_some(Cause::NonceDiffers),
            (!self.is_anchored(view).await?).then_some(Cause::NotAnchored),
        ];
        faults.extend(faults_at(Place::Request, mismatches));
        Ok(faults)
    }

    /// The first credential that meets each statement. One that none meets is a fault.
    pub(super) fn meeting(&self, faults: &mut Vec<Fault>) -> Vec<&Credential> {
        let trusted =
            self.presentation.credentials.iter().filter(|each| self.issuers.contains(&each.issuer));
        let mut meeting = Vec::new();
        for (position, statement) in self.statements.iter().enumerate() {
            match trusted.clone().find(|credential| statement.is_met_by(credential)) {
                Some(credential) => meeting.push(credential),
                None => faults.push(Cause::NotMet.at(Place::Statement(position))),
            }
        }
        meeting
    }

    async fn is_anchored(&self, view: &View) -> Result<bool, ResolveError> {
        let Some((txid, block)) = &self.challenge.anchor else { return Ok(true) };
        let mut subjects = self.credential_keys();
        subjects.push(self.presentation.holder.key());
        Box::pin(view.is_anchored(txid, *block, &subjects)).await
    }
}
