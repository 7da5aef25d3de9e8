//! `POST /v1/tokens/verify`, `/v1/presentations/verify` and `/v1/credentials/verify`,
//! and `/v1/verdicts/recheck`

pub(super) mod answer;
pub(super) mod recheck;
pub(super) mod refusal;
pub(super) mod request;
pub(super) mod requested;
mod statements;

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::Response;

use super::context::HttpContext;
use super::error::ApiError;
use super::{body, ration, uri};
use crate::resolver::RequestContext;
use crate::resolver::verification::{verify_credential, verify_login};

/// What a request asks to have verified.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    Token,
    Presentation,
    Credential,
}

impl Evidence {
    /// Its member in the request.
    pub fn name(self) -> &'static str {
        match self {
            Self::Token => "token",
            Self::Presentation => "presentation",
            Self::Credential => "credential",
        }
    }

    pub fn route(self) -> &'static str {
        match self {
            Self::Token => "/v1/tokens/verify",
            Self::Presentation => "/v1/presentations/verify",
            Self::Credential => "/v1/credentials/verify",
        }
    }

    fn method(self) -> &'static str {
        match self {
            Self::Token => "tokens.verify",
            Self::Presentation => "presentations.verify",
            Self::Credential => "credentials.verify",
        }
    }
}

pub(super) async fn handle(
    evidence: Evidence,
    mut context: HttpContext,
    request: Request,
) -> Response {
    context.answer_ration = ration::VERDICT_BYTES;
    let query = uri::allow_only(request.uri(), &[]);
    let outcome = match query.and(body::read(request).await) {
        Ok(body) => context.within_deadline(answer_to(evidence, &body, &context.resolver)).await,
        Err(error) => Err(error),
    };
    context.reply(evidence.method(), StatusCode::OK, outcome)
}

/// Gives the response's JSON. A failed verification is an error of kind `Unverified`.
async fn answer_to(
    evidence: Evidence,
    body: &[u8],
    resolver: &RequestContext,
) -> Result<String, ApiError> {
    let login = match evidence {
        Evidence::Token => body::read_object(body, request::with_token)?,
        Evidence::Presentation => body::read_object(body, request::with_presentation)?,
        Evidence::Credential => {
            let (credential, requested) = body::read_object(body, request::with_credential)?;
            return match verify_credential(resolver, &credential, requested.as_ref()).await? {
                Ok(yes) => answer::for_credential(&credential, requested.as_ref(), &yes),
                Err(faults) => Err(refusal::to_error(evidence, &faults)),
            };
        }
    };
    match verify_login(resolver, &login).await? {
        Ok(verified) => answer::for_login(&login, &verified),
        Err(faults) => Err(refusal::to_error(evidence, &faults)),
    }
}
