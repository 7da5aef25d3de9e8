//! The response to a successful verification. It is built as `Json`, so that claims come back as
//! they were signed: `serde_json::Value` rounds numbers.

use super::statements;
use crate::api::error::{ApiError, ErrorKind};
use crate::did::{Credential, Json};
use crate::resolver::MEBIBYTE;
use crate::verify::{Login, Met, Requirement, Selector, Statement, Verified};

/// Each requirement repeats its credential's claims, and one credential can meet them all.
const MAX_REPEATED_BYTES: usize = 2 * MEBIBYTE;

pub(in crate::api) fn for_login(
    login: &Login,
    verified: &Verified<'_>,
) -> Result<String, ApiError> {
    let credentials = verified.met.credentials.iter().copied().map(describe_credential);
    let members = [
        ("verified", Some(Json::Bool(true))),
        ("holder", Some(Json::text(&login.holder))),
        ("account", Some(Json::text(&verified.account))),
        ("key", Some(Json::text(&verified.key))),
        ("holderExpires", Some(Json::text_or_null(verified.holder_expires))),
        ("holderDocumentUsed", verified.used_holder_document.then_some(Json::Bool(true))),
        ("claims", token_claims(login)),
        ("credentials", Some(Json::Array(credentials.collect()))),
    ];
    Ok(Json::object(members.into_iter().chain(describe_met(&verified.met)?)).to_string())
}

pub(super) fn for_credential(credential: &Credential, met: &Met<'_>) -> Result<String, ApiError> {
    let accepted = met.credentials.first().copied();
    let members = [
        ("verified", Some(Json::Bool(true))),
        ("subject", Some(Json::text(&credential.owner))),
        ("credential", Some(accepted.map_or(Json::Null, describe_credential))),
    ];
    Ok(Json::object(members.into_iter().chain(describe_met(met)?)).to_string())
}

/// The token's presentation holds every credential, also those that the verifier did not request.
fn token_claims(login: &Login) -> Option<Json> {
    let claims = login.token_check.as_ref()?.token.claims.members().iter();
    let shown = claims.filter(|(name, _)| name != "presentation" || login.requested().is_none());
    Some(Json::Object(shown.cloned().collect()))
}

fn describe_credential(credential: &Credential) -> Json {
    Json::object([
        ("id", Some(Json::text(&credential.id))),
        ("type", Some(Json::texts(credential.signed_types()))),
        ("issuer", Some(Json::text(&credential.issuer))),
        ("expirationDate", Some(Json::text_or_null(credential.expires()))),
        ("claims", Some(credential.signed_claims())),
    ])
}

fn describe_met(met: &Met<'_>) -> Result<[(&'static str, Option<Json>); 3], ApiError> {
    let statements = met.statements.iter().copied().map(describe_statement);
    let (mut requirements, mut bytes) = (Vec::new(), 0);
    for requirement in met.requirements.iter().copied().map(describe_requirement) {
        bytes += requirement.to_string().len();
        if bytes > MAX_REPEATED_BYTES {
            let message = format!(
                "the answer's `requirements` would exceed the limit of {MAX_REPEATED_BYTES} bytes; \
                 ask for each credential once"
            );
            return Err(ApiError::new(ErrorKind::Limit, message));
        }
        requirements.push(requirement);
    }
    Ok([
        ("unrequested", Some(Json::texts(met.unrequested.iter().map(|it| &it.id)))),
        ("statements", Some(Json::Array(statements.collect()))),
        ("requirements", Some(Json::Array(requirements))),
    ])
}

fn describe_statement((statement, credential): (&Statement, &Credential)) -> Json {
    Json::object([
        ("type", Some(Json::text(statements::type_name(&statement.condition)))),
        ("attributeTag", Some(Json::text(&statement.tag.0))),
        ("credential", Some(Json::text(&credential.id))),
    ])
}

fn describe_requirement((requirement, credential): (&Requirement, Option<&Credential>)) -> Json {
    let selector = match &requirement.selector {
        Selector::Type(name) => ("type", Some(Json::text(name))),
        Selector::Fragment(fragment) => ("fragment", Some(Json::text(fragment))),
    };
    Json::object([
        selector,
        ("credential", Some(Json::text_or_null(credential.map(|it| &it.id)))),
        ("issuer", Some(Json::text_or_null(credential.map(|it| &it.issuer)))),
        ("claims", Some(credential.map_or(Json::Null, Credential::signed_claims))),
    ])
}
