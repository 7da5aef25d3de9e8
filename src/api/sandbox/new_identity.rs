//! Reads the body of `POST /sandbox/identities`.

use crate::api::error::{CONFLICT, INVALID_TYPE, INVALID_VALUE};
use crate::api::fields::{Field, Object};
use crate::did::{Did, Json, PREFIX, excerpt};
use crate::sandbox::{CredentialContent, NewCredential, NewIdentity};

// With the limit on the body, these keep an identity within one DynamoDB item.
pub(super) const MAX_BODY_BYTES: usize = 256 * 1024;
const MAX_CREDENTIALS: usize = 100;
const MAX_TYPES: usize = 100;
const MAX_NAME_CHARACTERS: usize = 64;

pub(super) fn read(body: &Object<'_>) -> Option<NewIdentity> {
    body.allow_only(&["name", "expires", "credentials"]);
    let listed = body.optional("credentials").and_then(|field| field.list(MAX_CREDENTIALS));
    let mut credentials = Vec::new();
    for (number, field) in (1..).zip(listed.unwrap_or_default()) {
        let read = credential(field, number, &credentials);
        credentials.extend(read);
    }
    Some(NewIdentity {
        name: body.optional("name").and_then(name),
        expires: body.optional("expires").and_then(|field| field.parse()),
        credentials,
    })
}

fn name(field: Field<'_>) -> Option<Did> {
    let is_name = |did: &Did| {
        did.can_be_registered()
            && !did.is_address()
            && did.specific_id().len() <= MAX_NAME_CHARACTERS
    };
    field.string()?.parse().ok().filter(is_name).or_else(|| {
        let message = format!(
            "must be up to {MAX_NAME_CHARACTERS} letters and digits, to register as {PREFIX}NAME; \
             a person's name goes in a credential's claims"
        );
        field.refuse(INVALID_VALUE, message)
    })
}

fn credential(field: Field<'_>, number: usize, earlier: &[NewCredential]) -> Option<NewCredential> {
    let credential = field.object()?;
    credential.allow_only(&["type", "claims", "issuer", "fragment"]);
    let issuer = credential.optional("issuer").and_then(|field| field.parse());
    let types = credential.required("type").and_then(|field| types(&field, issuer.is_none()));
    let claims = credential.required("claims").and_then(claims);
    let fragment = match credential.optional("fragment") {
        Some(field) => field.fragment()?,
        None => format!("credential-{number}"),
    };
    if earlier.iter().any(|other| other.content.fragment == fragment) {
        let message = format!("has the fragment of an earlier one, `{}`", excerpt(&fragment));
        return credential.field.refuse(CONFLICT, message);
    }
    let content = CredentialContent { fragment, types: types?, claims: claims? };
    Some(NewCredential { issuer, content })
}

/// One type or a list, with those that the SDKs add.
fn types(field: &Field<'_>, is_self_proclaimed: bool) -> Option<Vec<String>> {
    let given =
        if field.text.starts_with('[') { field.list(MAX_TYPES)? } else { vec![field.clone()] };
    let mut types = Vec::from_iter(given.iter().filter_map(Field::non_empty_string));
    types.push("VerifiableCredential".into());
    types.extend(is_self_proclaimed.then(|| "SelfProclaimedCredential".into()));
    types.sort();
    types.dedup();
    Some(types)
}

fn claims(field: Field<'_>) -> Option<Json> {
    match Json::parse(field.text) {
        Ok(claims) if claims.get("id").is_some() => {
            field.child("id", field.text).refuse(CONFLICT, "is the holder's DID, and is filled in")
        }
        Ok(claims @ Json::Object(_)) => Some(claims),
        Ok(_) => field.refuse(INVALID_TYPE, "must be an object"),
        Err(error) => field.refuse(INVALID_VALUE, error),
    }
}
