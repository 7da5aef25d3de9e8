//! MongoDB's regular expressions are PCRE. This rewrites the places where the syntax of the `regex`
//! crates would read the same text differently.

use std::iter::Peekable;
use std::str::Chars;

pub(super) fn rewrite(source: &str) -> Result<String, &'static str> {
    translate(&unquote(source))
}

/// Escapes each character between `\Q` and `\E`, which is how Java's `Pattern.quote` writes text.
fn unquote(source: &str) -> String {
    let (mut out, mut rest) = (String::new(), source);
    while let Some((plain, escaped)) = rest.split_once('\\') {
        out.push_str(plain);
        let mut after = escaped.chars();
        let letter = after.next();
        rest = after.as_str();
        match letter {
            Some('Q') => {
                let quoted;
                (quoted, rest) = rest.split_once(r"\E").unwrap_or((rest, ""));
                quoted.chars().for_each(|literal| push_literal(&mut out, literal));
            }
            Some('E') => {}
            other => out.extend(['\\'].into_iter().chain(other)),
        }
    }
    out + rest
}

fn translate(source: &str) -> Result<String, &'static str> {
    let mut out = String::new();
    let mut rest = source.chars().peekable();
    let mut after_quantifier = false;
    while let Some(character) = rest.next() {
        let mut is_quantifier = "*+?".contains(character);
        match character {
            '+' if after_quantifier => return Err("possessive quantifiers are not supported"),
            '\\' => escape(&mut rest, &mut out, false),
            '[' => class(&mut rest, &mut out),
            '$' => out.push_str(r"(?:$|\n\z)"),
            '{' if opens_repetition(rest.clone()) => {
                out.push('{');
                copy_through(&mut rest, &mut out, '}');
                is_quantifier = true;
            }
            '{' => out.push_str(r"\{"),
            other => out.push(other),
        }
        after_quantifier = is_quantifier;
    }
    Ok(out)
}

fn opens_repetition(rest: Peekable<Chars<'_>>) -> bool {
    let rest: String = rest.collect();
    rest.split_once('}').is_some_and(|(inside, _)| {
        let (low, high) = inside.split_once(',').unwrap_or((inside, ""));
        !low.is_empty()
            && low.chars().chain(high.chars()).all(|character| character.is_ascii_digit())
    })
}

fn opens_posix_class(rest: Peekable<Chars<'_>>) -> bool {
    let rest: String = rest.collect();
    let name = rest.strip_prefix(':').and_then(|rest| rest.split_once(":]"));
    name.is_some_and(|(name, _)| name.bytes().all(|it| it == b'^' || it.is_ascii_lowercase()))
}

fn copy_through(rest: &mut Peekable<Chars<'_>>, out: &mut String, last: char) {
    for character in rest {
        out.push(character);
        if character == last {
            break;
        }
    }
}

fn escape(rest: &mut Peekable<Chars<'_>>, out: &mut String, in_class: bool) {
    let Some(character) = rest.next() else { return out.push('\\') };
    match character {
        'd' => out.push_str("[0-9]"),
        'D' => out.push_str("[^0-9]"),
        'w' => out.push_str("[0-9A-Za-z_]"),
        'W' => out.push_str("[^0-9A-Za-z_]"),
        's' => out.push_str(r"[\t-\r\x20]"),
        'S' => out.push_str(r"[^\t-\r\x20]"),
        'v' => out.push_str(r"[\n-\r\x85\x{2028}\x{2029}]"),
        'b' if in_class => out.push_str(r"\x08"),
        'b' => out.push_str(r"(?-u:\b)"),
        'B' => out.push_str(r"(?-u:\B)"),
        'Z' => out.push_str(r"(?:\n?\z)"),
        'p' | 'P' | 'x' if rest.peek() == Some(&'{') => {
            out.extend(['\\', character]);
            copy_through(rest, out, '}');
        }
        _ if character.is_ascii_alphanumeric() => out.extend(['\\', character]),
        literal => push_literal(out, literal),
    }
}

/// PCRE has no nested classes and no set operations, so `[`, `&&`, `--` and `~~` are literal.
fn class(rest: &mut Peekable<Chars<'_>>, out: &mut String) {
    out.push('[');
    out.extend(rest.next_if_eq(&'^'));
    let (mut is_first, mut may_start_range) = (true, false);
    while let Some(character) = rest.next() {
        let ends_range = out.ends_with('-');
        let mut is_single = true;
        match character {
            ']' if !is_first => return out.push(']'),
            '-' if may_start_range && rest.peek() != Some(&']') => {
                out.push('-');
                is_single = false;
            }
            '[' if opens_posix_class(rest.clone()) => {
                out.push('[');
                copy_through(rest, out, ']');
                is_single = false;
            }
            '\\' => {
                is_single = !rest.peek().is_some_and(|next| "dDwWsSvpP".contains(*next));
                escape(rest, out, true);
            }
            _ if character.is_alphanumeric() => out.push(character),
            literal => push_literal(out, literal),
        }
        (is_first, may_start_range) = (false, is_single && !ends_range);
    }
}

fn push_literal(out: &mut String, literal: char) {
    out.push_str(&format!(r"\x{{{:x}}}", u32::from(literal)));
}
