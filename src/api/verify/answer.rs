//! The body of a yes.

use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::statements;
use crate::did::{Credential, Did};
use crate::json::to_json;
use crate::verify::{Login, Verified};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Answer<'a> {
    verified: bool,
    holder: &'a Did,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    holder_document_used: bool,
    /// Raw, so that numbers come back as they were signed.
    #[serde(skip_serializing_if = "Option::is_none")]
    claims: Option<Box<RawValue>>,
    credentials: Vec<Value>,
    statements: Vec<Value>,
}

pub(super) fn for_login(login: &Login, verified: &Verified<'_>) -> String {
    let credentials = login.showing.iter().flat_map(|showing| &showing.presentation.credentials);
    let asked = login.showing.iter().flat_map(|showing| &showing.statements);
    let statements = asked.zip(&verified.meeting).map(|(statement, credential)| {
        json!({
            "type": statements::type_name(&statement.condition),
            "attributeTag": statement.tag.0,
            "credential": credential.id,
        })
    });
    to_json(&Answer {
        verified: true,
        holder: &login.holder,
        holder_document_used: verified.used_holder_document,
        claims: login
            .bearer
            .as_ref()
            .and_then(|bearer| RawValue::from_string(bearer.token.claims.to_string()).ok()),
        credentials: credentials.map(describe).collect(),
        statements: statements.collect(),
    })
}

pub(super) fn for_credential(credential: &Credential) -> String {
    json!({"verified": true, "subject": credential.owner, "credential": describe(credential)})
        .to_string()
}

fn describe(credential: &Credential) -> Value {
    json!({
        "id": credential.id,
        "type": credential.types,
        "issuer": credential.issuer,
        "expirationDate": credential.expires(),
    })
}
