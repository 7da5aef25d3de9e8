//! Prints a result for a person, or as JSON. It takes `Json`, which keeps numbers as they were signed.

use std::fmt::Write as _;
use std::io::{self, Write};

use crate::did::{Json, excerpt};

/// An object that has every one of these members.
pub(super) fn object<'a>(members: impl IntoIterator<Item = (&'a str, Json)>) -> Json {
    Json::object(members.into_iter().map(|(name, value)| (name, Some(value))))
}

pub(super) fn print(report: &Json, as_json: bool) -> io::Result<()> {
    if as_json {
        return io::stdout().write_all(format!("{report}\n").as_bytes());
    }
    let mut text = String::new();
    outline(report, 0, &mut text);
    io::stdout().write_all(text.as_bytes())
}

/// A member to a line, with what it holds indented under it. Empty members are left out.
fn outline(value: &Json, depth: usize, out: &mut String) {
    let members = value.members().iter().map(|(name, value)| (excerpt(name), items_of(value)));
    let members = Vec::from_iter(members.filter(|(_, items)| !items.is_empty()));
    let width = members.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    for (name, items) in members {
        let indent = "  ".repeat(depth);
        if !items.iter().any(|item| matches!(item, Json::Object(_))) {
            let values = Vec::from_iter(items.iter().map(printable)).join(", ");
            _ = writeln!(out, "{indent}{name:width$}  {values}");
            continue;
        }
        _ = writeln!(out, "{}{indent}{name}", if depth == 0 { "\n" } else { "" });
        for (position, item) in items.iter().enumerate() {
            out.push_str(if position > 0 { "\n" } else { "" });
            match item {
                Json::Object(_) => outline(item, depth + 1, out),
                other => _ = writeln!(out, "{indent}  {}", printable(other)),
            }
        }
    }
}

fn items_of(value: &Json) -> &[Json] {
    match value {
        Json::Null => &[],
        Json::Object(members) if members.is_empty() => &[],
        Json::Array(items) => items,
        one => std::slice::from_ref(one),
    }
}

/// A long text, such as a picture's, is left out.
fn printable(value: &Json) -> String {
    const MAX_CHARACTERS: usize = 400;
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match text.chars().count() {
        length if length > MAX_CHARACTERS => format!("({length} characters)"),
        _ => escaped(&text),
    }
}

/// Someone else's text, with the control characters escaped that a terminal would obey.
pub(super) fn escaped(text: &str) -> String {
    text.chars().map(|character| excerpt(character.encode_utf8(&mut [0; 4]))).collect()
}
