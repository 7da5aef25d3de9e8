//! Prints a result for a person, or as JSON.

use std::fmt::Write as _;
use std::io::{self, Write};

use serde_json::Value;

use crate::did::excerpt;
use crate::util::json::one_or_list;

pub(super) fn print(report: &Value, as_json: bool) -> io::Result<()> {
    if as_json {
        return io::stdout().write_all(format!("{report}\n").as_bytes());
    }
    let mut text = String::new();
    outline(report, 0, &mut text);
    io::stdout().write_all(text.as_bytes())
}

/// A member to a line, with what it holds indented under it. Empty members are left out.
fn outline(value: &Value, depth: usize, out: &mut String) {
    let members = value.as_object().into_iter().flatten();
    let members = members.map(|(name, value)| (excerpt(name), one_or_list(value)));
    let members = Vec::from_iter(members.filter(|(_, items)| !items.is_empty()));
    let width = members.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    for (name, items) in members {
        let indent = "  ".repeat(depth);
        if !items.iter().any(Value::is_object) {
            let values = Vec::from_iter(items.iter().map(printable)).join(", ");
            _ = writeln!(out, "{indent}{name:width$}  {values}");
            continue;
        }
        _ = writeln!(out, "{}{indent}{name}", if depth == 0 { "\n" } else { "" });
        for (position, item) in items.iter().enumerate() {
            out.push_str(if position > 0 { "\n" } else { "" });
            match item {
                Value::Object(_) => outline(item, depth + 1, out),
                other => _ = writeln!(out, "{indent}  {}", printable(other)),
            }
        }
    }
}

/// The text is untrusted, so a long one is left out and control characters are escaped.
fn printable(value: &Value) -> String {
    const MAX_CHARACTERS: usize = 400;
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match text.chars().count() {
        length if length > MAX_CHARACTERS => format!("({length} characters)"),
        _ => text.chars().map(|character| excerpt(character.encode_utf8(&mut [0; 4]))).collect(),
    }
}
