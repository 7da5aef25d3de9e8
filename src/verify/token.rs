//! Checks a token.

use super::fault::faults_at;
use super::parties::Parties;
use super::{Cause, Fault, LEEWAY_SECONDS, Place, Showing, is_too_early};
use crate::did::{DidUrl, SignatureFault, Time, Token, excerpt};

/// A token, and what it must answer.
#[derive(Debug)]
pub struct Bearer {
    pub token: Token,
    pub audience: Option<String>,
    pub needs_presentation: bool,
}

impl Bearer {
    pub(super) fn faults(
        &self,
        holders: &Parties,
        showing: Option<&Showing>,
        now: Time,
    ) -> impl Iterator<Item = Fault> {
        let token = &self.token;
        let has_expired = token.expires.is_some_and(|end| now.seconds_since(end) > LEEWAY_SECONDS);
        let is_anothers =
            showing.is_some_and(|showing| showing.presentation.holder != token.issuer);
        let causes = [
            self.signature_fault(holders),
            has_expired.then_some(Cause::Expired),
            is_too_early(now, token.not_before).then_some(Cause::NotYetValid),
            self.audience_fault(),
            (self.needs_presentation && showing.is_none()).then_some(Cause::NoPresentation),
            is_anothers.then_some(Cause::NotHolders),
        ];
        faults_at(Place::Token, causes)
    }

    fn signature_fault(&self, holders: &Parties) -> Option<Cause> {
        let Token { algorithm, key_id, issuer, signed_text, signature, .. } = &self.token;
        if algorithm != Token::ALGORITHM {
            return Some(Cause::Algorithm);
        }
        match key_id
            .as_deref()
            .map(|id| DidUrl::relative_to(issuer, id).map_err(|_| id))
            .transpose()
        {
            Ok(key) => holders.judge_signature(issuer, key.as_ref(), signed_text, signature),
            Err(id) => {
                let fault =
                    SignatureFault::NotAuthorized { key: excerpt(id), subject: issuer.to_string() };
                holders.unfitness(issuer, issuer).or(Some(Cause::Signature(fault)))
            }
        }
    }

    /// A token that was made for someone must not pass with a caller who forgot to ask for whom.
    fn audience_fault(&self) -> Option<Cause> {
        match (&self.token.audiences, &self.audience) {
            (None, None) => None,
            (Some(audiences), Some(expected)) if audiences.contains(expected) => None,
            (audiences, expected) => Some(Cause::Audience {
                has_audience: audiences.is_some(),
                is_expected: expected.is_some(),
            }),
        }
    }
}
