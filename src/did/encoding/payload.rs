//! A payload's JSON as the node reads it, with Go's `encoding/json`. Go accepts more than most JSON
//! parsers do, and ignores case when it matches the members of a known object.

use std::borrow::Cow;

use super::base64;
use super::members::Malformed;
use super::shape::{ANY, Shape};
use crate::did::{Json, excerpt};
use crate::util::json::{is_number, tokens};

/// The nesting depth that [`sanitize`] keeps. No signed member of a real document comes near it.
const KEPT_DEPTH: usize = 64;

pub struct Payload {
    /// The text as published, or its sanitized form if ordinary JSON parsers would refuse it.
    pub text: String,
    pub json: Json,
    /// Why another JSON parser could read the text differently from the node.
    pub ambiguity: Option<Malformed>,
}

impl Payload {
    pub fn decode(encoded: &str, shape: &Shape) -> Result<Self, Malformed> {
        Self::decode_whole(encoded, shape)
            .or_else(|flaw| Self::decode_start(encoded, shape).ok_or(flaw))
    }

    fn decode_whole(encoded: &str, shape: &Shape) -> Result<Self, Malformed> {
        let bytes = base64::decode(encoded).ok_or_else(|| Malformed::new("", "is not Base64"))?;
        let text = String::from_utf8(bytes)
            .unwrap_or_else(|invalid| String::from_utf8_lossy(invalid.as_bytes()).into_owned());
        Self::parse(text, shape)
    }

    /// Reads what comes before a flaw, with or without its last, incomplete group of four digits.
    fn decode_start(encoded: &str, shape: &Shape) -> Option<Self> {
        let digits = base64::leading_digits(encoded);
        let mut starts = [&digits, &digits[..digits.len() / 4 * 4]].into_iter();
        let payload = starts.find_map(|start| Self::decode_whole(start, shape).ok())?;
        Some(Self { ambiguity: Some(Malformed::new("", "has a flaw in its Base64")), ..payload })
    }

    pub fn parse(mut text: String, shape: &Shape) -> Result<Self, Malformed> {
        let json = Json::parse_with_repeats(&text).or_else(|_| {
            text = sanitize(&text);
            Json::parse_with_repeats(&text)
        });
        let mut json = json.map_err(|error| Malformed::new("", format!("is not JSON: {error}")))?;
        let mut ambiguity = None;
        normalize(&mut json, shape, &mut ambiguity);
        Ok(Self { text, json, ambiguity })
    }

    /// The JSON, refused if it is ambiguous. Use this wherever a signature is relied on.
    pub fn unambiguous(self) -> Result<Json, Malformed> {
        self.ambiguity.map_or(Ok(self.json), Err)
    }
}

/// Corrects the case of known member names, and resolves repeated members as the node does.
fn normalize(json: &mut Json, shape: &Shape, ambiguity: &mut Option<Malformed>) {
    match json {
        Json::Array(items) => items.iter_mut().for_each(|item| normalize(item, shape, ambiguity)),
        Json::Object(members) => {
            for (name, value) in members.iter_mut() {
                let known = shape.member(name);
                if let Some((known, _)) = known.filter(|(known, _)| known != name) {
                    ambiguity.get_or_insert(Malformed::new(known, "is written in another case"));
                    *name = (*known).into();
                }
                normalize(value, known.map_or(&ANY, |(_, shape)| shape), ambiguity);
            }
            if let Some(repeated) = json.first_repeat().map(excerpt) {
                ambiguity.get_or_insert(Malformed::new(&repeated, "is repeated"));
                // In Go, a null does not overwrite the earlier value of a known member.
                json.keep_last_of_each(|value| shape.is_any() || *value != Json::Null);
            }
        }
        _ => {}
    }
}

/// Replaces lone surrogates as Go does, and puts `null` for numbers that are too large and values
/// nested too deeply, so that one document cannot make a whole page of results unparsable.
fn sanitize(text: &str) -> String {
    let (mut out, mut depth) = (String::with_capacity(text.len()), 0_usize);
    for token in tokens(text) {
        depth += usize::from(matches!(token, "{" | "["));
        match token {
            "{" | "[" if depth == KEPT_DEPTH + 1 => out.push_str("null"),
            _ if depth > KEPT_DEPTH => {}
            _ if token.starts_with('"') => out.push_str(&without_lone_surrogates(token)),
            _ if is_number(token) && token.parse().is_ok_and(f64::is_infinite) => {
                out.push_str("null")
            }
            _ => out.push_str(token),
        }
        depth = depth.saturating_sub(usize::from(matches!(token, "}" | "]")));
    }
    out
}

fn without_lone_surrogates(string: &str) -> Cow<'_, str> {
    const ESCAPE: usize = r"\u0000".len();
    let unit_at =
        |at: usize| u16::from_str_radix(string.get(at..at + ESCAPE)?.strip_prefix(r"\u")?, 16).ok();
    let (mut repaired, mut at) = (Cow::Borrowed(string), 0);
    while let Some(found) = string.as_bytes().iter().skip(at).position(|byte| *byte == b'\\') {
        at += found;
        at += match (unit_at(at), unit_at(at + ESCAPE)) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => 2 * ESCAPE,
            (Some(0xd800..=0xdfff), _) => {
                repaired.to_mut().replace_range(at..at + ESCAPE, r"\ufffd");
                ESCAPE
            }
            _ => 2,
        };
    }
    repaired
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::did::encoding::shape::DOCUMENT;

    fn read(text: &str) -> (String, Option<String>) {
        let payload = Payload::parse(text.into(), &DOCUMENT).unwrap();
        serde_json::from_str::<serde_json::Value>(&payload.text).unwrap();
        (payload.json.to_string(), payload.ambiguity.map(|cause| cause.to_string()))
    }

    #[test]
    fn what_go_takes_is_read() {
        let halves = r#"["\ud83d","\ude00\ud83d\ude00","\\ud83d","\ud83d\n","é\"",-1e400,1e300]"#;
        assert_eq!(read(halves), (r#"["�","�😀","\\ud83d","�\n","é\"",null,1e300]"#.into(), None));
        let deep = format!(r#"{{"a":{}"]"{},"id":1}}"#, "[".repeat(10_000), "]".repeat(10_000));
        assert_eq!(
            read(&deep).0,
            format!(r#"{{"a":{}null{},"id":1}}"#, "[".repeat(63), "]".repeat(63))
        );
    }

    #[test]
    fn two_readings_give_the_nodes_and_are_noted() {
        for (text, json, cause) in [
            (r#"{"id":"a","ID":"b"}"#, r#"{"id":"b"}"#, "id: is written in another case"),
            (r#"{"id":"a","id":null}"#, r#"{"id":"a"}"#, "id: is repeated"),
            (
                "{\"public\u{212a}ey\":[{\"Id\":1}]}",
                r#"{"publicKey":[{"id":1}]}"#,
                "publicKey: is written in another case",
            ),
            (r#"{"service":[{"x":1,"x":null}]}"#, r#"{"service":[{"x":null}]}"#, "x: is repeated"),
        ] {
            assert_eq!(read(text), (json.into(), Some(cause.into())));
        }
        assert_eq!(
            read(r#"{"service":[{"id":1,"ID":2}]}"#).1,
            None,
            "a service's members are free"
        );
    }

    #[test]
    fn what_comes_before_a_flaw_is_read_and_noted() {
        for encoded in ["eyJhIjoxfQ==!", "eyJhIjoxMjN9!", "eyJhIjoxMjN9e", "eyJh\nIjoxMjN9eA"] {
            let payload = Payload::decode(encoded, &DOCUMENT).unwrap();
            assert!(payload.json.get("a").is_some() && payload.ambiguity.is_some(), "{encoded}");
        }
        assert!(Payload::decode("eyJh!IjoxMjN9", &DOCUMENT).is_err());
    }

    #[test]
    fn what_is_not_json_stays_so() {
        for text in ["", "{", r#"{"a":"\"#, "[1e400,]", r#"{"a":1}]"#, "\"\\é"] {
            assert!(Payload::parse(text.into(), &DOCUMENT).is_err(), "{text}");
        }
    }
}
