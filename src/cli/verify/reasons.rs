//! The reasons for a no. The routes name a request's members, and a person gave flags.

use crate::api::{Detail, Evidence};
use crate::did::Json;

/// A member comes before the one that holds it.
const FLAGS: [(&str, &str); 9] = [
    ("verificationRequest.realm", "--realm"),
    ("verificationRequest.nonce", "--nonce"),
    ("verificationRequest.transactionRef", "--transaction-ref"),
    ("verificationRequest.blockHash", "--block-hash"),
    ("verificationRequest", "--realm with --nonce"),
    ("requestedClaims", "--claims"),
    ("holderDocument", "--holder-document"),
    ("audience", "--audience"),
    ("allowNoExpiry", "--allow-no-expiry"),
];
const NEEDS_AUDIENCE: &str = "the token has an audience; say with --audience who you are";
const NEVER_EXPIRES: &str =
    "the token has no `exp`, so a copy of it would work for ever; --allow-no-expiry accepts that";

/// `from_file` are the members that the file gave, which keep their names. Programs read `path`,
/// so JSON has it beside the flag.
pub(super) fn describe(
    Detail { code, path, message }: &Detail,
    evidence: Evidence,
    from_file: &[String],
    has_audience: bool,
    as_json: bool,
) -> Json {
    let is_from_file = from_file.iter().any(|member| path.split(['.', '[']).next() == Some(member));
    let flag = flag_for(path).filter(|_| !is_from_file);
    let message = match (code.as_ref(), flag) {
        ("UNKNOWN_MEMBER", Some((_, ""))) => &format!("does not apply to a {}", evidence.name()),
        ("AUDIENCE_MISMATCH", _) if !has_audience => NEEDS_AUDIENCE,
        ("TOKEN_HAS_NO_EXPIRY", _) => NEVER_EXPIRES,
        _ => message,
    };
    let shown_path = match flag {
        Some((_, inside)) if !as_json => inside,
        _ => path,
    };
    Json::object([
        ("code", Some(Json::text(code))),
        ("flag", flag.map(|(flag, _)| Json::text(flag))),
        ("path", (!shown_path.is_empty()).then(|| Json::text(shown_path))),
        ("message", Some(Json::text(message))),
    ])
}

/// The flag, and the rest of the path inside what it gave.
fn flag_for(path: &str) -> Option<(&'static str, &str)> {
    FLAGS.into_iter().find_map(|(member, flag)| {
        let rest = path.strip_prefix(member)?;
        Some((flag, if rest.is_empty() { rest } else { rest.strip_prefix('.')? }))
    })
}
