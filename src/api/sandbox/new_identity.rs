//! Reads the bodies that make a test identity and its credentials.

use crate::api::error::{CONFLICT, INVALID_TYPE, INVALID_VALUE};
use crate::api::fields::{Field, Object};
use crate::did::{Did, Json, PREFIX, Time};
use crate::sandbox::{CredentialContent, NewCredential, NewIdentity};
use crate::verify::MAX_CREDENTIALS;

pub(super) const MAX_BODY_BYTES: usize = 256 * 1024;
const MAX_TYPES: usize = 100;
const MAX_NAME_CHARACTERS: usize = 64;

pub(super) fn read(body: &Object<'_>) -> Option<NewIdentity> {
    body.allow_only(&["name", "expires", "credentials"]);
    let listed = body.optional("credentials").and_then(|field| field.list(MAX_CREDENTIALS));
    let read = |field: Field<'_>| {
        let object = field.object()?;
        object.allow_only(&["type", "claims", "issuer", "fragment"]);
        credential(&object)
    };
    let credentials = listed.into_iter().flatten().filter_map(read).collect();
    Some(NewIdentity {
        name: body.optional("name").and_then(name),
        expires: body.optional("expires").and_then(|field| field.parse()),
        credentials,
    })
}

/// The credential, and when it expires.
pub(super) fn read_credential(body: &Object<'_>) -> Option<(NewCredential, Option<Time>)> {
    body.allow_only(&["type", "claims", "issuer", "fragment", "expires"]);
    let expires = body.optional("expires").and_then(|field| field.parse());
    Some((credential(body)?, expires))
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

fn credential(credential: &Object<'_>) -> Option<NewCredential> {
    let issuer = credential.optional("issuer").and_then(|field| field.parse());
    let types = credential.required("type").and_then(|field| types(&field, issuer.is_none()));
    let claims = credential.required("claims").and_then(claims);
    let fragment = credential.optional("fragment").and_then(|field| field.fragment());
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
