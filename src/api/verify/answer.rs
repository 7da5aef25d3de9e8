//! The response to a successful verification.

use serde_json::{Value, json};

use super::statements;
use crate::did::Credential;
use crate::verify::{Login, Verified};

pub(super) fn for_login(login: &Login, verified: &Verified<'_>) -> String {
    let credentials = login.credentials().iter();
    let asked = login.presentation_check.iter().flat_map(|check| &check.statements);
    let statements = asked.zip(&verified.meeting).map(|(statement, credential)| {
        json!({
            "type": statements::type_name(&statement.condition),
            "attributeTag": statement.tag.0,
            "credential": credential.id,
        })
    });
    let (credentials, statements) =
        (Value::from_iter(credentials.map(describe)), Value::from_iter(statements));
    let (holder, account, key) =
        (json!(login.holder), json!(verified.account), json!(verified.key));
    let used = if verified.used_holder_document { r#","holderDocumentUsed":true"# } else { "" };
    // The claims are copied in as text, so that they come back as they were signed: `Value` rounds
    // numbers, and `RawValue` refuses the member name that serde_json reserves.
    let claims =
        login.token_check.as_ref().map(|check| format!(r#","claims":{}"#, check.token.claims));
    let claims = claims.unwrap_or_default();
    format!(
        r#"{{"verified":true,"holder":{holder},"account":{account},"key":{key}{used}{claims},"credentials":{credentials},"statements":{statements}}}"#
    )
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
