//! The response to a successful verification. It is built as `Json`, so that claims come back as
//! they were signed: `serde_json::Value` rounds numbers.

use super::statements;
use crate::api::error::{ApiError, ErrorKind};
use crate::did::{Credential, DidUrl, Json};
use crate::resolver::MEBIBYTE;
use crate::verify::{
    Login, Met, RequestedClaims, Requirement, Selector, Signatory, Statement, Verified,
};

/// Each requirement repeats its credential's claims, and one credential can meet them all.
const MAX_REPEATED_BYTES: usize = 2 * MEBIBYTE;

type Member = (&'static str, Option<Json>);

pub(in crate::api) fn for_login(login: &Login, verified: &Verified) -> Result<String, ApiError> {
    let Verified { holder, holder_expires, issuers, met, used_holder_document } = verified;
    let describe =
        |at: &usize| Some(describe_credential(login.credentials().get(*at)?, issuers.get(*at)?));
    let head = [("verified", Some(Json::Bool(true))), ("holder", Some(Json::text(&login.holder)))];
    let members = head.into_iter().chain(describe_signatory(holder)).chain([
        ("holderExpires", Some(Json::text_or_null(*holder_expires))),
        ("holderDocumentUsed", used_holder_document.then_some(Json::Bool(true))),
        ("claims", token_claims(login)),
        ("credentials", Some(Json::Array(met.credentials.iter().filter_map(describe).collect()))),
    ]);
    let met = describe_met(met, login.requested(), login.credentials())?;
    Ok(Json::object(members.chain(met)).to_string())
}

pub(super) fn for_credential(
    credential: &Credential,
    requested: Option<&RequestedClaims>,
    (issuer, met): &(Signatory, Met),
) -> Result<String, ApiError> {
    let accepted = met.credentials.first().map(|_| describe_credential(credential, issuer));
    let members = [
        ("verified", Some(Json::Bool(true))),
        ("subject", Some(Json::text(&credential.owner))),
        ("credential", accepted.or(Some(Json::Null))),
    ];
    let met = describe_met(met, requested, std::slice::from_ref(credential))?;
    Ok(Json::object(members.into_iter().chain(met)).to_string())
}

/// The token's presentation holds every credential, also those that the verifier did not request.
fn token_claims(login: &Login) -> Option<Json> {
    let claims = login.token_check.as_ref()?.token.claims.members().iter();
    let shown = claims.filter(|(name, _)| name != "presentation" || login.requested().is_none());
    Some(Json::Object(shown.cloned().collect()))
}

fn describe_signatory(Signatory { account, key, public_key }: &Signatory) -> [Member; 3] {
    [
        ("account", Some(Json::text(account))),
        ("key", Some(Json::text(key))),
        ("publicKey", Some(Json::text(public_key))),
    ]
}

fn describe_credential(credential: &Credential, issuer: &Signatory) -> Json {
    Json::object([
        ("id", Some(Json::text(&credential.id))),
        ("type", Some(Json::texts(credential.signed_types()))),
        ("issuer", Some(Json::text(&credential.issuer))),
        ("expirationDate", Some(Json::text_or_null(credential.expires()))),
        ("claims", Some(credential.signed_claims())),
        ("signer", Some(Json::object(describe_signatory(issuer)))),
    ])
}

fn describe_met(
    met: &Met,
    requested: Option<&RequestedClaims>,
    credentials: &[Credential],
) -> Result<[Member; 3], ApiError> {
    let id = |at: &usize| credentials.get(*at).map(|credential| &credential.id);
    let statements = requested.iter().flat_map(|it| &it.statements).zip(&met.statements);
    let statements = statements.map(|(statement, at)| describe_statement(statement, id(at)));
    let (mut requirements, mut bytes) = (Vec::new(), 0);
    for (requirement, at) in requested.iter().flat_map(|it| &it.requirements).zip(&met.requirements)
    {
        let requirement = describe_requirement(requirement, at.and_then(|at| credentials.get(at)));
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
        ("unrequested", Some(Json::texts(met.unrequested.iter().filter_map(id)))),
        ("statements", Some(Json::Array(statements.collect()))),
        ("requirements", Some(Json::Array(requirements))),
    ])
}

fn describe_statement(statement: &Statement, credential: Option<&DidUrl>) -> Json {
    Json::object([
        ("type", Some(Json::text(statements::type_name(&statement.condition)))),
        ("attributeTag", Some(Json::text(&statement.tag.0))),
        ("credential", credential.map(Json::text)),
    ])
}

fn describe_requirement(requirement: &Requirement, credential: Option<&Credential>) -> Json {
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
