//! Checks a token.

use super::fault::faults_at;
use super::parties::Parties;
use super::{Cause, Fault, LEEWAY_SECONDS, Place, is_too_early};
use crate::did::{DidUrl, Key, Presentation, SignatureFault, Time, Token, excerpt};

/// A token, and what the verifier requires of it.
#[derive(Debug)]
pub struct TokenCheck {
    pub token: Token,
    pub audience: Option<String>,
    pub needs_presentation: bool,
    pub allows_no_expiry: bool,
}

impl TokenCheck {
    /// Adds to `faults`, and gives the key that signed.
    pub(super) fn verify<'a>(
        &self,
        holders: &'a Parties,
        presentation: Option<&Presentation>,
        now: Time,
        faults: &mut Vec<Fault>,
    ) -> Option<&'a Key> {
        let key =
            self.signing_key(holders).map_err(|cause| faults.push(cause.at(Place::Token))).ok();
        let token = &self.token;
        let has_expired = token.expires.is_some_and(|end| now.seconds_since(end) > LEEWAY_SECONDS);
        let has_other_holder =
            presentation.is_some_and(|presentation| presentation.holder != token.issuer);
        // A presentation's nonce ties the token to one login, so that it need not expire.
        let is_good_for_ever = token.expires.is_none() && presentation.is_none();
        let causes = [
            (is_good_for_ever && !self.allows_no_expiry).then_some(Cause::NoExpiry),
            has_expired.then_some(Cause::Expired),
            is_too_early(now, token.not_before).then_some(Cause::NotYetValid),
            self.audience_fault(),
            (self.needs_presentation && presentation.is_none()).then_some(Cause::NoPresentation),
            has_other_holder.then_some(Cause::NotHolders),
        ];
        faults.extend(faults_at(Place::Token, causes));
        key
    }

    fn signing_key<'a>(&self, holders: &'a Parties) -> Result<&'a Key, Cause> {
        let Token { algorithm, key_id, issuer, signed_text, signature, .. } = &self.token;
        if algorithm != Token::ALGORITHM {
            return Err(Cause::Algorithm);
        }
        let Some(id) = key_id else {
            return holders.verify_signature(issuer, None, signed_text, signature);
        };
        match DidUrl::relative_to(issuer, id) {
            Ok(key) => holders.verify_signature(issuer, Some(&key), signed_text, signature),
            Err(_) => {
                let fault =
                    SignatureFault::NotAuthorized { key: excerpt(id), subject: issuer.to_string() };
                holders.require_able(issuer, issuer).and(Err(Cause::Signature(fault)))
            }
        }
    }

    /// A token with an audience must not pass just because the caller forgot to name one.
    fn audience_fault(&self) -> Option<Cause> {
        let audiences = &self.token.audiences;
        let is_met =
            self.audience.as_ref().map_or(audiences.is_empty(), |it| audiences.contains(it));
        let (has_audience, is_expected) = (!audiences.is_empty(), self.audience.is_some());
        (!is_met).then_some(Cause::Audience { has_audience, is_expected })
    }
}
