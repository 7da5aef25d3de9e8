//! Reads `requestedClaims`.

use super::statements;
use crate::api::error::{CONFLICT, INVALID_TYPE, INVALID_VALUE, REQUIRED};
use crate::api::fields::{Field, Object};
use crate::did::to_nfc;
use crate::verify::{Account, Issuers, RequestedClaims, Requirement, Selector};

const MAX_ISSUERS: usize = 1000;
const MAX_STATEMENTS: usize = 100;
const MAX_REQUIREMENTS: usize = 100;
const MAX_REQUIRED_CLAIMS: usize = 100;
const WHY_ISSUERS: &str = "anyone can proclaim anything about themselves";

pub(in crate::api) fn read(body: &Object<'_>) -> Option<RequestedClaims> {
    let claims = body.optional("requestedClaims")?.object()?;
    claims.allow_only(&["issuers", "statements", "credentials"]);
    let list = |name, limit| claims.optional(name).and_then(|field| field.list(limit));
    let statements = list("statements", MAX_STATEMENTS).unwrap_or_default();
    let requirements = list("credentials", MAX_REQUIREMENTS).unwrap_or_default();
    let requirements = Vec::from_iter(requirements.into_iter().filter_map(requirement));
    let requires_a_credential = requirements.iter().any(|requirement| !requirement.is_optional);
    let issuers = match claims.optional("issuers") {
        Some(field) if statements.is_empty() && requires_a_credential => field.refuse(
            CONFLICT,
            "does not restrict `credentials`; list the issuers in each entry of that instead",
        ),
        Some(field) => issuer_list(&field),
        None if statements.is_empty() => None,
        None => claims
            .missing("issuers")
            .refuse(REQUIRED, format!("is required with statements: {WHY_ISSUERS}")),
    };
    Some(RequestedClaims {
        issuers: issuers.unwrap_or_default(),
        statements: statements.into_iter().filter_map(statements::read).collect(),
        requirements,
    })
}

fn issuer_list(field: &Field<'_>) -> Option<Vec<Account>> {
    let issuers = field.list(MAX_ISSUERS)?;
    if issuers.is_empty() {
        return field.refuse(INVALID_VALUE, format!("must name an issuer: {WHY_ISSUERS}"));
    }
    Some(issuers.iter().filter_map(Field::parse).collect())
}

fn requirement(field: Field<'_>) -> Option<Requirement> {
    let requirement = field.object()?;
    requirement.allow_only(&["type", "fragment", "issuers", "claims", "optional"]);
    let (selector, issuers) = (selector(&requirement), issuers(&requirement));
    let is_optional = requirement.optional("optional").map_or(Some(false), |it| it.boolean());
    let claims = requirement.optional("claims").and_then(|field| field.list(MAX_REQUIRED_CLAIMS));
    let names = claims.iter().flatten().filter_map(Field::non_empty_string);
    let claims = names.map(|name| to_nfc(&name)).collect();
    Some(Requirement { selector: selector?, issuers: issuers?, claims, is_optional: is_optional? })
}

/// In NFC, which is the form that an issuer signs.
fn selector(requirement: &Object<'_>) -> Option<Selector> {
    match (requirement.optional("type"), requirement.optional("fragment")) {
        (Some(name), None) => Some(Selector::Type(to_nfc(&name.non_empty_string()?))),
        (None, Some(fragment)) => fragment.fragment().map(Selector::Fragment),
        (Some(_), Some(fragment)) => fragment.refuse(CONFLICT, "cannot be given with `type`"),
        (None, None) => requirement.missing("type").refuse(REQUIRED, "or `fragment` is required"),
    }
}

fn issuers(requirement: &Object<'_>) -> Option<Issuers> {
    const EXPECTED: &str = r#"a list of DIDs, or "any""#;
    let Some(field) = requirement.optional("issuers") else {
        let message = format!("is required, as {EXPECTED}: {WHY_ISSUERS}");
        return requirement.missing("issuers").refuse(REQUIRED, message);
    };
    if field.text.starts_with('[') {
        issuer_list(&field).map(Issuers::OneOf)
    } else if serde_json::from_str::<String>(field.text).is_ok_and(|text| text == "any") {
        Some(Issuers::Any)
    } else {
        field.refuse(INVALID_TYPE, format!("must be {EXPECTED}"))
    }
}
