//! The response to a successful verification. It is built as `Json`, so that claims come back as
//! they were signed: `serde_json::Value` rounds numbers.

use super::statements;
use crate::did::{Credential, Json};
use crate::verify::{Login, Met, Requirement, Selector, Statement, Verified};

pub(in crate::api) fn for_login(login: &Login, verified: &Verified<'_>) -> String {
    let credentials = login.credentials().iter().map(describe_credential);
    let members = [
        ("verified", Some(Json::Bool(true))),
        ("holder", Some(Json::text(&login.holder))),
        ("account", Some(Json::text(&verified.account))),
        ("key", Some(Json::text(&verified.key))),
        ("holderExpires", Some(Json::text_or_null(verified.holder_expires))),
        ("holderDocumentUsed", verified.used_holder_document.then_some(Json::Bool(true))),
        ("claims", login.token_check.as_ref().map(|check| check.token.claims.clone())),
        ("credentials", Some(Json::Array(credentials.collect()))),
    ];
    Json::object(members.into_iter().chain(describe_met(&verified.met))).to_string()
}

pub(super) fn for_credential(credential: &Credential, met: &Met<'_>) -> String {
    let members = [
        ("verified", Some(Json::Bool(true))),
        ("subject", Some(Json::text(&credential.owner))),
        ("credential", Some(describe_credential(credential))),
    ];
    Json::object(members.into_iter().chain(describe_met(met))).to_string()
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

fn describe_met(met: &Met<'_>) -> [(&'static str, Option<Json>); 2] {
    let statements = met.statements.iter().copied().map(describe_statement);
    let requirements = met.requirements.iter().copied().map(describe_requirement);
    [
        ("statements", Some(Json::Array(statements.collect()))),
        ("requirements", Some(Json::Array(requirements.collect()))),
    ]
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
    Json::object([selector, ("credential", Some(Json::text_or_null(credential.map(|it| &it.id))))])
}
