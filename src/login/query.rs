//! The JSONPath queries by which a wallet finds credentials. The wallet runs them as JavaScript,
//! so an app's text goes in only escaped. They only compare, since `jsonpath` 1.3 refuses calls.

use std::fmt::Write;

pub const ANY_CREDENTIAL: &str = "$[?(@.id)]";
/// The wallet lists each type twice, bare and under its context, and few credentials have seven.
pub const TYPES_COMPARED: usize = 12;

pub fn any_of(tests: impl IntoIterator<Item = String>) -> String {
    format!("$[?({})]", Vec::from_iter(tests).join("||"))
}

/// A comparison cannot search a list. So this compares the first entries, and lets the person
/// choose among the credentials that have more.
pub fn by_type(name: &str, compared: usize) -> String {
    let overflow = format!("@.type.length>{compared}");
    any_of((0..compared).map(|at| format!("@.type[{at}]=={}", string(name))).chain([overflow]))
}

pub fn by_fragment(fragment: &str) -> String {
    let relative = string(&format!("#{fragment}"));
    any_of([format!("@.id=={relative}"), format!("@.id==@.credentialSubject.id+{relative}")])
}

pub fn has_claim(name: &str) -> String {
    match name {
        // `jsonpath` 1.3 would refuse the whole query.
        "constructor" | "prototype" | "__proto__" => "@.credentialSubject!=null".into(),
        _ => format!("@.credentialSubject[{}]!=null", string(name)),
    }
}

/// A string literal. `\uXXXX` means nothing to JSONPath, which finds a query's end by itself.
pub fn string(text: &str) -> String {
    let mut literal = String::from('\'');
    for character in text.chars() {
        if character.is_ascii_alphanumeric() || "_-.:/#".contains(character) {
            literal.push(character);
        } else {
            for unit in character.encode_utf16(&mut [0; 2]) {
                _ = write!(literal, "\\u{unit:04x}");
            }
        }
    }
    literal + "'"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_end_its_string_or_its_query() {
        assert_eq!(string("a:/#')]\\𝄞"), r"'a:/#\u0027\u0029\u005d\u005c\ud834\udd1e'");
    }
}
