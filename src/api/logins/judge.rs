//! Reads a wallet's reply and verifies it against a login's terms.

use std::time::Duration;

use futures_util::FutureExt;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use super::login::OpenLogin;
use super::refusal;
use crate::api::body;
use crate::api::error::{ApiError, CONFLICT, ErrorKind, REQUIRED};
use crate::api::fields::Object;
use crate::api::verify::{self, Evidence, request};
use crate::login::WalletLink;
use crate::resolver::verification::verify_login;
use crate::resolver::{AnswerSource, ResolveError, Unavailable};
use crate::store::{MAX_VALUE_BYTES, StoreError};
use crate::verify::{Challenge, Login, PresentationCheck, TokenCheck, Verified};

/// A request may judge a reply twice, and must have time left to write.
const JUDGING_TIME: Duration = Duration::from_secs(10);

pub(super) enum Judgement {
    /// A sealed [`Accepted`].
    Verified(Vec<u8>),
    /// Another try would give the same.
    Refused(ApiError),
    /// Neither the store nor a node gave all that the verdict depends on.
    Undecided(Unavailable),
    /// A source is at its limit, which says nothing of this reply.
    Busy,
}

/// A yes, until the app collects it. The verdict repeats claims, so it is written out only then.
#[derive(Serialize, Deserialize)]
pub(super) struct Accepted {
    reply: Vec<u8>,
    verified: Verified,
    /// For the headers that tell the app whether the facts were stale.
    pub source: Option<AnswerSource>,
}

impl OpenLogin<'_> {
    pub async fn judge(&self, reply: &[u8]) -> Judgement {
        let (evidence, login) = match self.read(reply) {
            Ok(read) => read,
            Err(error) => return Judgement::Refused(error),
        };
        // Boxed, since the compiler cannot follow futures that nest this deeply.
        let verdict = timeout(JUDGING_TIME, verify_login(self.resolver, &login).boxed()).await;
        let undecided = match verdict.unwrap_or(Err(Unavailable::NoTimelyAnswer.into())) {
            Ok(Ok(verified)) => {
                let sealed = self.accept(reply, &login, verified);
                return sealed.map_or_else(Judgement::Refused, Judgement::Verified);
            }
            Ok(Err(faults)) => {
                return Judgement::Refused(verify::refusal::to_error(evidence, &faults));
            }
            Err(ResolveError::Unavailable(Unavailable::NodeBusy))
            | Err(ResolveError::Store(
                StoreError::Throttled(_) | StoreError::Busy | StoreError::OverBudget,
            )) => Judgement::Busy,
            Err(ResolveError::Unavailable(why)) => Judgement::Undecided(why),
            Err(ResolveError::Store(error)) => {
                tracing::warn!(%error, "cannot verify a login's reply");
                Judgement::Undecided(Unavailable::NoTimelyAnswer)
            }
            Err(error) => return Judgement::Refused(error.into()),
        };
        // A reply to another request is not worth keeping.
        match &login.challenge_faults()[..] {
            [] => undecided,
            faults => Judgement::Refused(verify::refusal::to_error(evidence, faults)),
        }
    }

    pub fn verdict(&self, accepted: &Accepted) -> Result<String, ApiError> {
        verify::answer::for_login(&self.read(&accepted.reply)?.1, &accepted.verified)
    }

    /// Fails now if the verdict could not be stored, or could not be written out later.
    fn accept(&self, reply: &[u8], login: &Login, verified: Verified) -> Result<Vec<u8>, ApiError> {
        verify::answer::for_login(login, &verified)?;
        let source = self.resolver.answer_source();
        let sealed = self.id.seal(&Accepted { reply: reply.into(), verified, source })?;
        // A reply is well below it, but its signers' ids can be made to expand.
        if sealed.len() > MAX_VALUE_BYTES {
            let message = format!("the verdict would exceed the limit of {MAX_VALUE_BYTES} bytes");
            return Err(ApiError::new(ErrorKind::Limit, message));
        }
        Ok(sealed)
    }

    fn read(&self, reply: &[u8]) -> Result<(Evidence, Login), ApiError> {
        let signed = body::read_object(reply, |body| read(body, self))?;
        let (evidence, login) = signed.ok_or_else(refusal::declined)?;
        // A relaying site could put its own `redirecturl` in the link, and keep the nonce.
        let req = login.token_check.as_ref().and_then(|it| it.token.claims.get("req")?.as_str());
        let is_own = |(req, secret)| WalletLink::is_echoed_by(req, secret);
        if self.terms.redirect.is_some() && !req.zip(self.secret.as_ref()).is_some_and(is_own) {
            return Err(refusal::other_link());
        }
        Ok((evidence, login))
    }
}

/// The inner `None` is a wallet's word that the person declined.
///
/// Other members are ignored: a wallet posts only once, and none of them could drop a check.
fn read(body: &Object<'_>, open: &OpenLogin<'_>) -> Option<Option<(Evidence, Login)>> {
    let OpenLogin { id, terms, .. } = open;
    let check = |presentation| PresentationCheck {
        presentation,
        challenge: Challenge { realm: terms.realm.clone(), nonce: id.nonce(), anchor: None },
        requested: terms.requested.clone(),
    };
    let signed = match (body.optional("jwt"), body.optional("presentation")) {
        (Some(field), None) => {
            let token = request::token(&field)?;
            let presentation = match token.presentation() {
                Some(claim) => Some(request::presentation_in_token(&field, claim)?),
                None => None,
            };
            // The presentation's realm says whom the reply is for, so `aud` may be absent.
            let audience = (!token.audiences.is_empty()).then(|| terms.realm.clone());
            let token_check =
                TokenCheck { token, audience, needs_presentation: true, allows_no_expiry: true };
            (Evidence::Token, Login::of_token(token_check, presentation.map(check)))
        }
        (None, Some(field)) => {
            (Evidence::Presentation, Login::of_presentation(check(request::presentation(&field)?)))
        }
        (Some(_), Some(field)) => return field.refuse(CONFLICT, "cannot be given with `jwt`"),
        (None, None) if body.optional("result").is_some() => return Some(None),
        (None, None) => {
            return body.missing("jwt").refuse(REQUIRED, "or `presentation` is required");
        }
    };
    Some(Some(signed))
}
