//! The errors of the login routes, and the note that a pending login keeps of one.

use serde_json::{Value, json};

use crate::api::error::{ApiError, Detail, ErrorKind};
use crate::resolver::Unavailable;
use crate::util::logging::clip;

/// With its key and its seal, a note then costs one write unit.
const MAX_NOTE_BYTES: usize = 850;
const MAX_TEXT_BYTES: usize = 200;

/// The same for a wrong id and a wrong secret.
pub(super) fn unknown() -> ApiError {
    let message = "No login has this id and secret.";
    ApiError::with_code(ErrorKind::NotFound, "LOGIN_NOT_FOUND", "id", message)
}

pub(super) fn other_realm() -> ApiError {
    let message = "This resolver serves only the realms that its `--realm` or `Realms` lists.";
    ApiError::with_code(ErrorKind::Forbidden, "REALM_NOT_SERVED", "realm", message)
}

pub(super) fn expired() -> ApiError {
    let message = "The login has expired.";
    ApiError::with_code(ErrorKind::Gone, "LOGIN_EXPIRED", "id", message)
}

pub(super) fn collected() -> ApiError {
    let message = "The verdict has already been given.";
    ApiError::with_code(ErrorKind::Gone, "LOGIN_COLLECTED", "id", message)
}

pub(super) fn answered() -> ApiError {
    let message = "Another reply has answered this login.";
    ApiError::with_code(ErrorKind::Conflict, "LOGIN_ANSWERED", "id", message)
}

pub(super) fn declined() -> ApiError {
    let message = "The wallet sent no presentation, as it does when the person declines.";
    ApiError::with_code(ErrorKind::Unverified, "LOGIN_DECLINED", "result", message)
}

pub(super) fn redirects() -> ApiError {
    let message = "This login has a `redirectUrl`, so its app must give the token to `/verdict`.";
    ApiError::with_code(ErrorKind::Unverified, "LOGIN_REDIRECTS", "id", message)
}

pub(super) fn other_link() -> ApiError {
    let message = "The token answers another link than the one that this login issued.";
    ApiError::with_code(ErrorKind::Unverified, "LOGIN_LINK_MISMATCH", "token.req", message)
}

pub(super) fn undecided(why: Unavailable) -> ApiError {
    let message = format!("The reply could not be verified: {why}.");
    ApiError::with_code(ErrorKind::Unverified, "LOGIN_UNDECIDED", "body", message)
}

/// The JSON of the error's envelope, with as many details as fit.
pub(super) fn note(error: &ApiError) -> String {
    let short = |text: &str| clip(text, MAX_TEXT_BYTES);
    let (code, kind) = (error.kind.status().as_u16(), error.kind.name());
    let note_with = |details: &[Value]| {
        json!({"code": code, "type": kind, "message": short(&error.message), "details": details})
            .to_string()
    };
    let mut details = Vec::new();
    for Detail { code, path, message } in &error.details {
        details.push(json!({"code": code, "path": short(path), "message": short(message)}));
        if note_with(&details).len() > MAX_NOTE_BYTES {
            details.pop();
            break;
        }
    }
    note_with(&details)
}
