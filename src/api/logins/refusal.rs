//! The errors of the login routes, and the note that a pending login keeps of one.

use serde_json::{Value, json};

use crate::api::error::{ApiError, Detail, ErrorKind};
use crate::util::logging::clip;

/// With its key and its encryption, a note then costs one write unit.
const MAX_NOTE_BYTES: usize = 900;
const MAX_TEXT_BYTES: usize = 200;

/// The same for a wrong id and a wrong secret.
pub(super) fn unknown() -> ApiError {
    error(ErrorKind::NotFound, "LOGIN_NOT_FOUND", "id", "No login has this id and secret.")
}

pub(super) fn expired() -> ApiError {
    error(ErrorKind::Gone, "LOGIN_EXPIRED", "id", "The login has expired.")
}

pub(super) fn collected() -> ApiError {
    error(ErrorKind::Gone, "LOGIN_COLLECTED", "id", "The verdict has already been given.")
}

pub(super) fn answered() -> ApiError {
    error(ErrorKind::Conflict, "LOGIN_ANSWERED", "id", "Another reply has answered this login.")
}

pub(super) fn declined() -> ApiError {
    let message = "The wallet sent no presentation, as it does when the person declines.";
    error(ErrorKind::Unverified, "LOGIN_DECLINED", "result", message)
}

fn error(kind: ErrorKind, code: &'static str, path: &str, message: &str) -> ApiError {
    ApiError { details: vec![Detail::new(code, path, message)], ..ApiError::new(kind, message) }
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
