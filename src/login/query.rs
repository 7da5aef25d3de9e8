//! The JSONPath queries by which a wallet finds credentials. The wallet runs them as JavaScript,
//! so an app's text goes in only escaped. Those by type and by fragment have the connectivity
//! SDK's form.

use std::fmt::Write;

pub const ANY_CREDENTIAL: &str = "$[?(@.id)]";

pub fn by_type(name: &str) -> String {
    format!("$[?(@.type.indexOf('{}') >= 0)]", escape(name, "_-.:/#"))
}

pub fn by_fragment(fragment: &str) -> String {
    let fragment = escape(fragment, "_-");
    format!(r#"$[?(@.id == "{fragment}" || @.id.match(/#{fragment}$/))]"#)
}

/// Finds the credentials that have any of these claims.
pub fn by_claims<'a>(names: impl Iterator<Item = &'a str>) -> String {
    format!("$[?({})]", Vec::from_iter(names.map(has_claim)).join(" || "))
}

pub fn has_claim(name: &str) -> String {
    format!("@.credentialSubject['{}'] != null", escape(name, "_-"))
}

/// `\uXXXX` stands for one character in a string and in a regular expression alike, and means
/// nothing to JSONPath.
fn escape(text: &str, plain_marks: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if character.is_ascii_alphanumeric() || plain_marks.contains(character) {
            escaped.push(character);
        } else {
            for unit in character.encode_utf16(&mut [0; 2]) {
                _ = write!(escaped, "\\u{unit:04x}");
            }
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_end_its_string_or_its_pattern() {
        assert_eq!(
            by_type("a:/#')]\\𝄞"),
            r"$[?(@.type.indexOf('a:/#\u0027\u0029\u005d\u005c\ud834\udd1e') >= 0)]"
        );
        assert_eq!(
            by_fragment("a./\""),
            r#"$[?(@.id == "a\u002e\u002f\u0022" || @.id.match(/#a\u002e\u002f\u0022$/))]"#
        );
    }
}
