//! The mongo shell's literals: JSON with unquoted keys, single quotes, trailing commas, comments
//! and `/regex/flags`.

use serde_json::{Number, Value};

use super::{FilterError, MAX_FILTER_DEPTH, extended_json};

#[derive(Debug)]
pub(super) enum Literal {
    Scalar(Value),
    Regex { pattern: String, flags: String },
    Array(Vec<Literal>),
    Object(Vec<(String, Literal)>),
}

type Parsed<T> = Result<T, FilterError>;

pub(super) fn parse(text: &str) -> Parsed<Literal> {
    let mut parser = Parser { text, rest: text };
    let literal = parser.literal(1)?;
    match parser.peek()? {
        None => Ok(literal),
        Some(_) => Err(parser.expected("the end of the filter")),
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn literal(&mut self, depth: usize) -> Parsed<Literal> {
        match self.peek()? {
            Some('{' | '[') if depth > MAX_FILTER_DEPTH => {
                Err(FilterError::TooLarge { limit: MAX_FILTER_DEPTH, unit: "levels of nesting" })
            }
            Some('{') => self.object(depth),
            Some('[') => {
                let mut items = Vec::new();
                self.sequence(']', |parser| {
                    parser.literal(depth + 1).map(|item| items.push(item))
                })?;
                Ok(Literal::Array(items))
            }
            Some('"' | '\'') => Ok(Literal::Scalar(self.string()?.into())),
            Some('/') => self.regex(),
            _ => self.word().map(Literal::Scalar),
        }
    }

    fn object(&mut self, depth: usize) -> Parsed<Literal> {
        let mut members: Vec<(String, Literal)> = Vec::new();
        self.sequence('}', |parser| {
            let start = parser.rest;
            let key = parser.key()?;
            // JavaScript keeps only the last of a repeated key, silently dropping a condition.
            if members.iter().any(|(earlier, _)| *earlier == key) {
                parser.rest = start;
                return Err(parser.error(format!("the key {key:?} is repeated; use $and")));
            }
            if !parser.eat(':')? {
                return Err(parser.expected("`:`"));
            }
            members.push((key, parser.literal(depth + 1)?));
            Ok(())
        })?;
        extended_json::unwrap(members)
    }

    fn sequence(
        &mut self,
        close: char,
        mut item: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        self.next();
        while !self.eat(close)? {
            item(self)?;
            if !self.eat(',')? && self.peek()? != Some(close) {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(())
    }

    fn key(&mut self) -> Parsed<String> {
        if matches!(self.peek()?, Some('"' | '\'')) {
            return self.string();
        }
        let is_in_key = |character: char| character.is_alphanumeric() || "_$.@".contains(character);
        match self.take_while(is_in_key) {
            "" => Err(self.expected("a key")),
            key => Ok(key.to_owned()),
        }
    }

    fn word(&mut self) -> Parsed<Value> {
        let start = self.rest;
        let is_in_word =
            |character: char| character.is_alphanumeric() || "+-._".contains(character);
        let value = match self.take_while(is_in_word) {
            "true" => Some(Value::Bool(true)),
            "false" => Some(Value::Bool(false)),
            "null" => Some(Value::Null),
            word => number(word).map(Value::Number),
        };
        value.ok_or_else(|| {
            self.rest = start;
            if ["ISODate", "Date", "new Date"].iter().any(|date| start.starts_with(date)) {
                return self.error(extended_json::times_are_text(None));
            }
            self.expected("a value")
        })
    }

    fn string(&mut self) -> Parsed<String> {
        let quote = self.next();
        let mut units = Vec::new();
        loop {
            match self.next() {
                None => return Err(self.expected("a closing quote")),
                Some('\\') => self.escape(&mut units)?,
                closing if closing == quote => break,
                Some(character) => units.extend_from_slice(character.encode_utf16(&mut [0; 2])),
            }
        }
        String::from_utf16(&units).map_err(|_| self.error("half of a surrogate pair".into()))
    }

    fn escape(&mut self, units: &mut Vec<u16>) -> Parsed<()> {
        let character = match self.next() {
            Some('u') => return self.hex(4).map(|unit| units.push(unit)),
            Some('x') => return self.hex(2).map(|unit| units.push(unit)),
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('b') => '\u{8}',
            Some('f') => '\u{c}',
            Some('v') => '\u{b}',
            Some('0') => '\0',
            // The shell reads '\d' as 'd', which is never what the writer of a pattern meant.
            Some(other) if !other.is_alphanumeric() => other,
            _ => return Err(self.error("an unknown escape; write a backslash as \\\\".into())),
        };
        units.extend_from_slice(character.encode_utf16(&mut [0; 2]));
        Ok(())
    }

    fn hex(&mut self, length: usize) -> Parsed<u16> {
        let is_hex = |digits: &&str| digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        let digits = self.rest.get(..length).filter(is_hex);
        let unit = digits.and_then(|digits| u16::from_str_radix(digits, 16).ok());
        let unit = unit.ok_or_else(|| self.expected(&format!("{length} hex digits")))?;
        self.rest = &self.rest[length..];
        Ok(unit)
    }

    fn regex(&mut self) -> Parsed<Literal> {
        self.next();
        let (mut escaped, mut in_class) = (false, false);
        let pattern = self.take_while(|character| {
            let is_end = character == '/' && !escaped && !in_class;
            if !escaped && matches!(character, '[' | ']') {
                in_class = character == '[';
            }
            escaped = character == '\\' && !escaped;
            !is_end
        });
        if self.next().is_none() {
            return Err(self.expected("the `/` that closes the regular expression"));
        }
        let flags = self.take_while(|character| character.is_ascii_alphabetic());
        Ok(Literal::Regex { pattern: pattern.into(), flags: flags.into() })
    }

    /// The next character that is neither white space nor in a comment.
    fn peek(&mut self) -> Parsed<Option<char>> {
        loop {
            self.rest = self.rest.trim_start();
            if self.rest.starts_with("//") {
                self.take_while(|character| character != '\n');
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let end = comment.split_once("*/");
                self.rest = end.ok_or_else(|| self.error("the comment never ends".into()))?.1;
            } else {
                return Ok(self.rest.chars().next());
            }
        }
    }

    fn eat(&mut self, wanted: char) -> Parsed<bool> {
        Ok(self.peek()? == Some(wanted) && self.next().is_some())
    }

    fn next(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let next = characters.next();
        self.rest = characters.as_str();
        next
    }

    fn take_while(&mut self, mut wanted: impl FnMut(char) -> bool) -> &'a str {
        let end = self.rest.char_indices().find(|&(_, character)| !wanted(character));
        let (taken, rest) = self.rest.split_at(end.map_or(self.rest.len(), |(at, _)| at));
        self.rest = rest;
        taken
    }

    fn expected(&self, wanted: &str) -> FilterError {
        self.error(match self.rest.chars().take(12).collect::<String>().as_str() {
            "" => format!("expected {wanted}, but the filter ends"),
            found => format!("expected {wanted}, but found {found:?}"),
        })
    }

    fn error(&self, problem: String) -> FilterError {
        let position = self.text[..self.text.len() - self.rest.len()].chars().count();
        FilterError::Syntax { position, problem }
    }
}

pub(super) fn number(word: &str) -> Option<Number> {
    // JavaScript reads 010 as octal; refusing it is safer than guessing.
    let digits = word.trim_start_matches(['+', '-']).as_bytes();
    if matches!(digits, [b'0', b'0'..=b'9', ..]) {
        return None;
    }
    let signed = word.parse::<i64>().map(Number::from).ok();
    signed
        .or_else(|| word.parse::<u64>().map(Number::from).ok())
        .or_else(|| Number::from_f64(word.parse().ok()?))
}
