//! Reads a wallet's reply and verifies it against a login's terms.

use std::time::Duration;

use super::refusal;
use super::terms::Terms;
use crate::api::body;
use crate::api::error::{ApiError, CONFLICT, ErrorKind, REQUIRED};
use crate::api::fields::Object;
use crate::api::verify::{self, Evidence, request};
use crate::login::Verdict;
use crate::resolver::verification::verify_login;
use crate::resolver::{RequestContext, ResolveError};
use crate::verify::{Challenge, Login, PresentationCheck, TokenCheck};

/// A request may judge a new reply and then the kept ones, and must have time left to write.
pub(super) const JUDGING_TIME: Duration = Duration::from_secs(10);
/// An ordinary verdict holds its reply's claims twice, but ids can be made to expand.
const MAX_VERDICT_BYTES: usize = 192 * 1024;

pub(super) enum Judgement {
    Verified(Verdict),
    /// Another try would give the same.
    Refused(ApiError),
    /// Neither the store nor a node could answer for now.
    NoSource,
}

enum Reply {
    Signed(Evidence, Box<Login>),
    Declined,
}

pub(super) async fn judge(
    resolver: &RequestContext,
    terms: &Terms,
    nonce: String,
    reply: &[u8],
) -> Judgement {
    let challenge = Challenge { realm: terms.realm.clone(), nonce, anchor: None };
    let (evidence, login) = match body::read_object(reply, |body| read(body, terms, challenge)) {
        Ok(Reply::Signed(evidence, login)) => (evidence, login),
        Ok(Reply::Declined) => return Judgement::Refused(refusal::declined()),
        Err(error) => return Judgement::Refused(error),
    };
    let faults = match tokio::time::timeout(JUDGING_TIME, verify_login(resolver, &login)).await {
        Ok(Ok(Ok(verified))) => {
            let json = verify::answer::for_login(&login, &verified);
            return json.map_or_else(Judgement::Refused, |json| within_limit(json, resolver));
        }
        Ok(Ok(Err(faults))) => faults,
        // A reply to another request is not worth keeping.
        Ok(Err(ResolveError::Unavailable(_))) | Err(_) => login.challenge_faults(),
        Ok(Err(ResolveError::Store(error))) => {
            tracing::warn!(%error, "cannot verify a login's reply");
            login.challenge_faults()
        }
        Ok(Err(error)) => return Judgement::Refused(error.into()),
    };
    if faults.is_empty() {
        Judgement::NoSource
    } else {
        Judgement::Refused(verify::refusal::to_error(evidence, &faults))
    }
}

fn within_limit(json: String, resolver: &RequestContext) -> Judgement {
    if json.len() > MAX_VERDICT_BYTES {
        let message = format!("the verdict would exceed the limit of {MAX_VERDICT_BYTES} bytes");
        return Judgement::Refused(ApiError::new(ErrorKind::Limit, message));
    }
    Judgement::Verified(Verdict { json, source: resolver.answer_source() })
}

/// Other members are ignored: a wallet posts only once, and none of them could drop a check.
fn read(body: &Object<'_>, terms: &Terms, challenge: Challenge) -> Option<Reply> {
    let check = |presentation| PresentationCheck {
        presentation,
        challenge,
        requested: terms.requested.clone(),
    };
    let (evidence, login) = match (body.optional("jwt"), body.optional("presentation")) {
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
        (None, None) if body.optional("result").is_some() => return Some(Reply::Declined),
        (None, None) => {
            return body.missing("jwt").refuse(REQUIRED, "or `presentation` is required");
        }
    };
    Some(Reply::Signed(evidence, login.into()))
}
