//! A DID as people paste it from a chat, a web page or a JSON file.

use percent_encoding::percent_decode_str;

use super::progress::print_stderr;
use crate::did::{Did, PREFIX};

/// The DID and its fragment, without quotes, invisible characters and percent-encoding. It
/// validates nothing.
pub(super) fn split(text: &str) -> (String, Option<String>) {
    let is_invisible = |character| matches!(character, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}');
    let is_wrapping =
        |character: char| character.is_whitespace() || "\"'`<>“”‘’,;".contains(character);
    let visible = text.replace(is_invisible, "");
    let mut text = visible.trim_matches(is_wrapping).to_owned();
    if text.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("did%3a")) {
        text = percent_decode_str(&text).decode_utf8_lossy().into_owned();
    }
    let (did, fragment) = text.split_once('#').unwrap_or((&text, ""));
    let did = match did.split_at_checked(PREFIX.len()) {
        Some((prefix, id)) if prefix.eq_ignore_ascii_case(PREFIX) => {
            [PREFIX, id.trim_start()].concat()
        }
        _ => did.into(),
    };
    (did, (!fragment.is_empty()).then(|| fragment.into()))
}

/// For a DID that does not exist.
pub(super) fn hint_if_mistyped(did: &Did) {
    let id = did.specific_id();
    let looks_like_an_address = id.starts_with(['i', 'I']) && (33..=35).contains(&id.len());
    if looks_like_an_address && !did.is_address() {
        print_stderr(
            "hint: this looks like an address, but its checksum fails; look for a typing mistake, or a change of case",
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wrapping_goes_and_the_identifier_keeps_its_case() {
        for text in [
            " did:elastos:Ab\n",
            "\"did:elastos:Ab\",",
            "“DID:ELASTOS:Ab#primary”",
            "\u{feff}did:elastos:A\u{200b}b\u{a0}",
            "<did%3Aelastos%3AAb%23key>",
        ] {
            assert_eq!(split(text).0, "did:elastos:Ab", "{text}");
        }
        assert_eq!(split("'Ab#Key'"), ("Ab".into(), Some("Key".into())));
        assert_eq!(split("did:web:é#"), ("did:web:é".into(), None));
    }
}
