//! Checks a token.

use super::fault::faults_at;
use super::parties::Parties;
use super::{Cause, Fault, LEEWAY_SECONDS, Place, is_too_early};
use crate::did::{DidUrl, Presentation, SignatureFault, Time, Token, excerpt};

/// A token, and what the verifier requires of it.
#[derive(Debug)]
pub struct TokenCheck {
    pub token: Token,
    pub audience: Option<String>,
    pub needs_presentation: bool,
}

impl TokenCheck {
    pub(super) fn faults(
        &self,
        holders: &Parties,
        presentation: Option<&Presentation>,
        now: Time,
    ) -> impl Iterator<Item = Fault> {
        let token = &self.token;
        let has_expired = token.expires.is_some_and(|end| now.seconds_since(end) > LEEWAY_SECONDS);
        let has_other_holder =
            presentation.is_some_and(|presentation| presentation.holder != token.issuer);
        let causes = [
            self.signature_fault(holders),
            has_expired.then_some(Cause::Expired),
            is_too_early(now, token.not_before).then_some(Cause::NotYetValid),
            self.audience_fault(),
            (self.needs_presentation && presentation.is_none()).then_some(Cause::NoPresentation),
            has_other_holder.then_some(Cause::NotHolders),
        ];
        faults_at(Place::Token, causes)
    }

    fn signature_fault(&self, holders: &Parties) -> Option<Cause> {
        let Token { algorithm, key_id, issuer, signed_text, signature, .. } = &self.token;
        if algorithm != Token::ALGORITHM {
            return Some(Cause::Algorithm);
        }
        let Some(id) = key_id else {
            return holders.signature_fault(issuer, None, signed_text, signature);
        };
        match DidUrl::relative_to(issuer, id) {
            Ok(key) => holders.signature_fault(issuer, Some(&key), signed_text, signature),
            Err(_) => {
                let fault =
                    SignatureFault::NotAuthorized { key: excerpt(id), subject: issuer.to_string() };
                holders.signer_fault(issuer, issuer).or(Some(Cause::Signature(fault)))
            }
        }
    }

    /// A token with an audience must not pass just because the caller forgot to name one.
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
