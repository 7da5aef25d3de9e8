//! Takes a node's URL out of text that may quote it.
//!
//! A gateway decodes, escapes, recases or shortens a key before it quotes it. So only a key's
//! letters and digits are looked for, whatever stands between them, and the whole word around a
//! match is hidden.

use std::ops::Range;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::percent_decode_str;
use url::{Position, Url};

pub(super) const SHORTEST_KEY: usize = 4;
/// Some providers put the key in a subdomain.
const SHORTEST_KEY_IN_A_HOST: usize = 16;

pub(super) struct Mask {
    hosts: Vec<String>,
    /// The letters and digits of each part that could be a key, and of each longer stretch.
    keys: Vec<String>,
}

impl Mask {
    /// Hides the host, and whatever could be a key of at least `shortest` characters.
    pub fn of(url: &Url, shortest: usize) -> Self {
        let authority = &url[Position::BeforeHost..Position::AfterPort];
        let hosts = [authority].into_iter().chain(url.host_str().filter(|it| it.len() >= shortest));
        Self { hosts: hosts.map(str::to_owned).collect(), ..Self::of_keys(url, shortest) }
    }

    pub fn of_keys(url: &Url, shortest: usize) -> Self {
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let user =
            decode(url[Position::BeforeUsername..Position::BeforeHost].trim_end_matches('@'));
        let labels = url.domain().into_iter().flat_map(|domain| domain.split('.'));
        let long_labels = labels.filter(|label| label.len() >= SHORTEST_KEY_IN_A_HOST);
        // The user and the password travel in a header, in Base64.
        let private = [BASE64_STANDARD.encode(&user), user, decode(&url[Position::BeforePath..])];
        let mut keys = Vec::new();
        for text in private.iter().map(String::as_str).chain(long_labels) {
            let parts = text.split(['/', ':', '?', '&', '=', '#', '+', ' ']).map(skeleton);
            keys.extend(parts.filter(|part| part.len() >= shortest));
            let whole = skeleton(text);
            let stretches = whole.as_bytes().windows(2 * shortest);
            keys.extend(stretches.map(|stretch| String::from_utf8_lossy(stretch).into_owned()));
        }
        Self { hosts: Vec::new(), keys }
    }

    pub fn hides_any_of(&self, text: &str) -> bool {
        let letters = skeleton(text);
        self.hosts.iter().any(|host| text.contains(host))
            || self.keys.iter().any(|key| letters.contains(key))
    }

    pub fn apply(&self, text: &str) -> String {
        let text = self.hosts.iter().fold(text.to_owned(), |text, host| text.replace(host, "…"));
        let (letters, places): (String, Vec<_>) = letters_in(&text).unzip();
        let matches = self.keys.iter().flat_map(|key| letters.match_indices(key));
        let mut word = 0..0;
        let spans = matches.map(|(at, key)| {
            let (start, end) = (places[at].start, places[at + key.len() - 1].end);
            if start < word.start || word.end < end {
                word = word_around(&text, start..end);
            }
            (word.start, word.end)
        });
        let mut spans = Vec::from_iter(spans);
        spans.sort_unstable();
        let (mut masked, mut shown_through) = (String::new(), 0);
        for (start, end) in spans {
            if start >= shown_through {
                masked.extend([&text[shown_through..start], "…"]);
            }
            shown_through = shown_through.max(end);
        }
        masked + &text[shown_through..]
    }
}

fn word_around(text: &str, part: Range<usize>) -> Range<usize> {
    let is_inside = |each: char| !each.is_whitespace() && !".,\"'".contains(each);
    let rest = text[part.end..].trim_start_matches(is_inside);
    text[..part.start].trim_end_matches(is_inside).len()..text.len() - rest.len()
}

fn skeleton(text: &str) -> String {
    letters_in(text).map(|(letter, _)| letter).collect()
}

/// The ASCII letters and digits in lower case, each with its place. A percent escape counts as
/// what it stands for.
fn letters_in(text: &str) -> impl Iterator<Item = (char, Range<usize>)> {
    let mut end = 0;
    let bytes = percent_decode_str(text).map(move |byte| {
        let rest = &text.as_bytes()[end..];
        let is_escape =
            matches!(rest, [b'%', a, b, ..] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit());
        let start = end;
        end += if is_escape { 3 } else { 1 };
        (char::from(byte.to_ascii_lowercase()), start..end)
    });
    bytes.filter(|(letter, _)| letter.is_ascii_alphanumeric())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn masked(url: &str, text: &str) -> String {
        Mask::of(&url.parse().unwrap(), SHORTEST_KEY).apply(text)
    }

    #[test]
    fn a_key_is_found_however_it_is_quoted() {
        for url in [
            "https://a.test/eid?k=Zm9v%2Bb2F%2Fy%2BQmFyYmF6%3D%3D",
            "https://a.test/eid?k=Zm9v+b2F/y+QmFyYmF6==",
            "https://a.test/Zm9v+b2F/y+QmFyYmF6==",
            "https://me:Zm9v%2Bb2F%2Fy%2BQmFyYmF6%3D%3D@a.test/",
        ] {
            for (quoted, expected) in [
                ("Zm9v+b2F/y+QmFyYmF6==", "…"),
                ("Zm9v b2F/y QmFyYmF6", "…"),
                ("Zm9v%2bb2F%2fy%2bQmFyYmF6%3d", "…"),
                (r"ZM9V+B2F\/Y+QMFYYMF6", "…"),
                ("Zm9v%252Bb2F%252Fy%252BQmFyYmF6%253D", "…"),
                ("Zm9v&#43;b2F&#x2F;y&#43;QmFyYmF6", "…"),
                ("Zm9v+b2F/y+Qm...", "…..."),
            ] {
                let text = format!("é: the key {quoted} is over its quota at a.test");
                let expected = format!("é: the key {expected} is over its quota at …");
                assert_eq!(masked(url, &text), expected, "{url}");
            }
        }
        assert_eq!(masked("https://me:sesame@a.test/", "Basic bWU6c2VzYW1l"), "Basic …");
    }

    #[test]
    fn other_text_is_left_alone() {
        let text = "nonce too low: 100% of /eid, %4 and %zz";
        assert_eq!(masked("https://a.test/eid?k=Zm9v%2Bb2F", text), text);
    }
}
