//! Builds a verification route's request from a file and the flags.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::value::{RawValue, to_raw_value};

use crate::api::{Evidence, MAX_BODY_BYTES, RawMembers};
use crate::cli::UsageError;
use crate::cli::arguments::Verify;
use crate::did::excerpt;
use crate::util::text::{NOT_TEXT, decoded};

/// Members stay raw, since rewriting a number would break its signature.
pub(super) type RequestBody = BTreeMap<String, Box<RawValue>>;

/// What is to be verified, and as much of the request as the file holds.
pub(super) fn read_file(path: &Path) -> Result<(Evidence, RequestBody)> {
    recognise(read(path)?.trim())
}

/// An argument that names no file may be the text itself, which an error must not repeat.
fn read(path: &Path) -> Result<String> {
    let is_content = |text: &&str| text.contains(".eyJ") || text.trim_start().starts_with('{');
    if let Some(text) = path.to_str().filter(is_content).filter(|_| !path.exists()) {
        return Ok(text.into());
    }
    let read_all = || {
        let input: Box<dyn Read> =
            if path == "-" { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
        let mut bytes = Vec::new();
        decoded(input).take(MAX_BODY_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() <= MAX_BODY_BYTES, "it exceeds the limit of {MAX_BODY_BYTES} bytes");
        ensure!(!bytes.contains(&0), NOT_TEXT);
        Ok(String::from_utf8(bytes)?)
    };
    read_all().with_context(|| format!("cannot read {}", shortened(path)))
}

/// What is far longer than a path is likely to be a part of a token.
fn shortened(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.starts_with("eyJ") || text.len() > 300 { "the file".into() } else { text.into() }
}

/// Takes a token, a presentation, a credential, any of them as a JSON string, what a wallet posts,
/// or a whole request.
fn recognise(text: &str) -> Result<(Evidence, RequestBody)> {
    let alone =
        |evidence: Evidence, json| (evidence, RequestBody::from([(evidence.name().into(), json)]));
    if let Ok(inner) = serde_json::from_str::<String>(text) {
        return recognise(inner.trim());
    }
    // What starts like JSON, a comment or a code fence gets a better message than a bad token's.
    if text.starts_with(|first| !"{[/#`~".contains(first)) {
        return Ok(alone(Evidence::Token, to_raw_value(text)?));
    }
    let members = members_of(text)?;
    if let Some(token) = members.get("jwt").filter(|_| members.len() == 1) {
        return Ok(alone(Evidence::Token, token.clone()));
    }
    let kinds = [Evidence::Token, Evidence::Presentation, Evidence::Credential];
    let evidence = match kinds.into_iter().find(|kind| members.contains_key(kind.name())) {
        Some(evidence) => return Ok((evidence, members)),
        None if members.contains_key("credentialSubject") => Evidence::Credential,
        None if members.contains_key("proof") && members.contains_key("created") => {
            Evidence::Presentation
        }
        None => bail!("the file holds no token, presentation or credential"),
    };
    Ok(alone(evidence, RawValue::from_string(text.into())?))
}

fn members_of(text: &str) -> Result<RequestBody> {
    let RawMembers(given) = serde_json::from_str(text).map_err(|error| not_json(text, &error))?;
    let mut members = RequestBody::new();
    for (name, value) in given {
        let earlier = members.insert(name.to_string(), value.to_owned());
        ensure!(earlier.is_none(), "the file gives `{}` twice", excerpt(&name));
    }
    Ok(members)
}

fn not_json(text: &str, error: &serde_json::Error) -> anyhow::Error {
    let number = error.line();
    let line = text.lines().nth(number.saturating_sub(1)).unwrap_or_default();
    match line.as_bytes().get(error.column().saturating_sub(1)) {
        _ if text.is_empty() => anyhow!("the file is empty"),
        _ if text.starts_with('[') => anyhow!("the file holds a list; give one object or token"),
        Some(b'/' | b'#') => anyhow!("line {number} has a comment; remove it"),
        Some(b'`' | b'~') => anyhow!("line {number} has a Markdown code fence; remove it"),
        _ => anyhow!("the file is not JSON: {error}"),
    }
}

/// The members that the flags give. Each flag replaces only its own part of the `file`'s request.
pub(super) fn read_flags(options: &Verify, file: &RequestBody) -> Result<RequestBody> {
    let mut request = RequestBody::new();
    let Verify {
        audience, realm, nonce, transaction_ref, block_hash, claims, holder_document, ..
    } = options;
    if let Some(audience) = audience {
        request.insert("audience".into(), to_raw_value(audience)?);
    }
    if options.allow_no_expiry {
        request.insert("allowNoExpiry".into(), to_raw_value(&true)?);
    }
    if realm.is_some() {
        let given = file.get("verificationRequest").filter(|it| it.get().starts_with('{'));
        let mut challenge = members_of(given.map_or("{}", |it| it.get()))?;
        let names = ["realm", "nonce", "transactionRef", "blockHash"];
        for (name, value) in names.into_iter().zip([realm, nonce, transaction_ref, block_hash]) {
            if let Some(value) = value {
                challenge.insert(name.into(), to_raw_value(value)?);
            }
        }
        request.insert("verificationRequest".into(), to_raw_value(&challenge)?);
    }
    if let Some(path) = claims {
        let claims = claims_in(read(path)?.trim());
        let claims = claims.map_err(|error| UsageError(format!("--claims: {error}")))?;
        request.insert("requestedClaims".into(), claims);
    }
    if let Some(path) = holder_document {
        request.insert("holderDocument".into(), to_raw_value(&read(path)?)?);
    }
    Ok(request)
}

fn claims_in(text: &str) -> Result<Box<RawValue>> {
    ensure!(text != "null", "null would check nothing");
    Ok(to_raw_value(&members_of(text)?)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_read_is_not_taken_for_a_token() {
        for (text, cause) in [
            ("", "is empty"),
            ("\" \"", "is empty"),
            ("```json\n{}\n```", "code fence"),
            ("// saved today\n{}", "line 1 has a comment"),
            ("{\n  \"token\": \"a\" // mine\n}", "line 2 has a comment"),
            ("{\n  /* mine */\n}", "line 2 has a comment"),
            ("[{}]", "a list"),
            (r#"{"token":"a","audience":"b","audience":null}"#, "`audience` twice"),
            ("{\"token\":", "not JSON"),
        ] {
            let error = recognise(text).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
        for text in ["Bearer a.b.c", r#"{"jwt": "a.b.c"}"#] {
            assert!(recognise(text).unwrap().1["token"].get().ends_with(r#"a.b.c""#));
        }
    }
}
