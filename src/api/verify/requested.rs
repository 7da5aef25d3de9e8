//! Reads `requestedClaims`.

use super::statements;
use crate::api::error::{CONFLICT, INVALID_TYPE, INVALID_VALUE, REQUIRED};
use crate::api::fields::{Field, Object};
use crate::did::{Did, to_nfc};
use crate::verify::{Issuers, RequestedClaims, Requirement, Selector};

const MAX_ISSUERS: usize = 1000;
const MAX_STATEMENTS: usize = 100;
const MAX_REQUIREMENTS: usize = 100;
const WHY_ISSUERS: &str = "anyone can proclaim anything about themselves";

/// Asks for nothing if `body` has no such member.
pub(in crate::api) fn read(body: &Object<'_>) -> RequestedClaims {
    let Some(claims) = body.optional("requestedClaims").and_then(Field::object) else {
        return RequestedClaims::default();
    };
    claims.allow_only(&["issuers", "statements", "credentials"]);
    let list = |name, limit| claims.optional(name).and_then(|field| field.list(limit));
    let statements = list("statements", MAX_STATEMENTS).unwrap_or_default();
    let requirements = list("credentials", MAX_REQUIREMENTS).unwrap_or_default();
    let issuers = match claims.optional("issuers") {
        Some(field) => issuer_list(&field),
        None if statements.is_empty() => None,
        None => claims
            .missing("issuers")
            .refuse(REQUIRED, format!("is required with statements: {WHY_ISSUERS}")),
    };
    RequestedClaims {
        issuers: issuers.unwrap_or_default(),
        statements: statements.into_iter().filter_map(statements::read).collect(),
        requirements: requirements.into_iter().filter_map(requirement).collect(),
    }
}

fn issuer_list(field: &Field<'_>) -> Option<Vec<Did>> {
    let issuers = field.list(MAX_ISSUERS)?;
    if issuers.is_empty() {
        return field.refuse(INVALID_VALUE, format!("must name an issuer: {WHY_ISSUERS}"));
    }
    Some(issuers.iter().filter_map(Field::parse).collect())
}

fn requirement(field: Field<'_>) -> Option<Requirement> {
    let requirement = field.object()?;
    requirement.allow_only(&["type", "fragment", "issuers", "optional"]);
    let (selector, issuers) = (selector(&requirement), issuers(&requirement));
    let is_optional = requirement.optional("optional").map_or(Some(false), |it| it.boolean());
    Some(Requirement { selector: selector?, issuers: issuers?, is_optional: is_optional? })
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
