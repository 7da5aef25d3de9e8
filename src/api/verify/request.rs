//! The bodies of the requests to verify. An unknown member is refused, since a misspelling would
//! drop a check.

use super::requested;
use crate::api::error::{ErrorKind, REQUIRED, UNKNOWN_MEMBER};
use crate::api::fields::{Field, Object};
use crate::did::{BlockHash, Credential, Json, Malformed, Presentation, Token, Txid};
use crate::verify::{
    Challenge, Login, MAX_CREDENTIALS, PresentationCheck, RequestedClaims, TokenCheck,
};

const MALFORMED_PRESENTATION: &str = "MALFORMED_PRESENTATION";
const MALFORMED_CREDENTIAL: &str = "MALFORMED_CREDENTIAL";

pub(super) fn with_presentation(body: &Object<'_>) -> Option<Login> {
    body.allow_only(&["presentation", "verificationRequest", "requestedClaims", "holderDocument"]);
    let presentation = body.required("presentation").and_then(|field| presentation(&field));
    let requested = requested::read(body);
    let challenge = body.required("verificationRequest").and_then(challenge);
    let holder_document = holder_document(body);
    let check = PresentationCheck { presentation: presentation?, challenge: challenge?, requested };
    Some(Login { holder_document, ..Login::of_presentation(check) })
}

pub(super) fn with_token(body: &Object<'_>) -> Option<Login> {
    body.allow_only(&[
        "token",
        "audience",
        "verificationRequest",
        "requestedClaims",
        "holderDocument",
        "allowNoExpiry",
    ]);
    let allows_no_expiry = body.optional("allowNoExpiry").and_then(|it| it.boolean()) == Some(true);
    let audience = body.optional("audience").and_then(|field| field.string());
    let request = body.optional("verificationRequest");
    let requested = requested::read(body);
    let has_request = request.is_some();
    let needs_presentation = has_request || requested.is_some();
    let challenge = request.and_then(challenge);
    let holder_document = holder_document(body);
    let field = body.required("token")?;
    let token = token(&field)?;
    let mut presentation_check = None;
    if let Some(claim) = token.presentation() {
        let presentation = presentation_in_token(&field, claim);
        if !has_request {
            let why = "is required: the token has a presentation, which anyone could replay without a realm and a nonce";
            return body.missing("verificationRequest").refuse(REQUIRED, why);
        }
        presentation_check = Some(PresentationCheck {
            presentation: presentation?,
            challenge: challenge?,
            requested,
        });
    }
    let token_check = TokenCheck { token, audience, needs_presentation, allows_no_expiry };
    Some(Login { holder_document, ..Login::of_token(token_check, presentation_check) })
}

pub(in crate::api) fn token(field: &Field<'_>) -> Option<Token> {
    or_refuse(Token::parse(&field.string()?), field, "MALFORMED_TOKEN")
}

pub(in crate::api) fn presentation(field: &Field<'_>) -> Option<Presentation> {
    read_presentation(field, &json(field, MALFORMED_PRESENTATION)?)
}

pub(in crate::api) fn presentation_in_token(
    token: &Field<'_>,
    claim: &Json,
) -> Option<Presentation> {
    read_presentation(&token.child("presentation", token.text), claim)
}

pub(super) fn with_credential(body: &Object<'_>) -> Option<(Credential, Option<RequestedClaims>)> {
    body.allow_only(&["credential", "requestedClaims"]);
    let requested = requested::read(body);
    let field = body.required("credential")?;
    let credential = json(&field, MALFORMED_CREDENTIAL)?
        .unquoted()
        .and_then(|json| Credential::read(&json, None));
    Some((or_refuse(credential, &field, MALFORMED_CREDENTIAL)?, requested))
}

fn json(field: &Field<'_>, code: &'static str) -> Option<Json> {
    let json = Json::parse(field.text).map_or_else(|error| field.refuse(code, error), Some)?;
    // Signed JSON may have unknown members, but this one is ours, behind a misplaced brace.
    if json.get("requestedClaims").is_some() {
        let misplaced = field.child("requestedClaims", field.text);
        return misplaced.refuse(UNKNOWN_MEMBER, "belongs in the request, beside what is verified");
    }
    Some(json)
}

fn or_refuse<T>(read: Result<T, Malformed>, field: &Field<'_>, code: &'static str) -> Option<T> {
    read.map_or_else(|error| field.child(&error.path, field.text).refuse(code, error.problem), Some)
}

fn read_presentation(field: &Field<'_>, json: &Json) -> Option<Presentation> {
    let json = or_refuse(json.unquoted(), field, MALFORMED_PRESENTATION)?;
    if matches!(json.get("verifiableCredential"), Some(Json::Array(all)) if all.len() > MAX_CREDENTIALS)
    {
        let message =
            format!("the presentation exceeds the limit of {MAX_CREDENTIALS} credentials");
        return field
            .child("verifiableCredential", field.text)
            .refuse(ErrorKind::Limit.name(), message);
    }
    or_refuse(Presentation::read(&json), field, MALFORMED_PRESENTATION)
}

/// Left as text: a malformed document fails the verification, and is no error in the request.
fn holder_document(body: &Object<'_>) -> Option<String> {
    body.optional("holderDocument")?.object_text("an object, or a string that holds one")
}

fn challenge(field: Field<'_>) -> Option<Challenge> {
    let request = field.object()?;
    request.allow_only(&["realm", "nonce", "transactionRef", "blockHash"]);
    let [realm, nonce] = ["realm", "nonce"].map(|name| request.required(name)?.string());
    let anchor = anchor(&request);
    Some(Challenge { realm: realm?, nonce: nonce?, anchor })
}

fn anchor(request: &Object<'_>) -> Option<(Txid, BlockHash)> {
    let (txid, hash) = (request.optional("transactionRef"), request.optional("blockHash"));
    if txid.is_some() && hash.is_none() {
        request.missing("blockHash").refuse::<()>(REQUIRED, "is required with `transactionRef`");
    } else if txid.is_none() && hash.is_some() {
        request.missing("transactionRef").refuse::<()>(REQUIRED, "is required with `blockHash`");
    }
    txid.and_then(|txid| txid.parse()).zip(hash.and_then(|hash| hash.parse()))
}
