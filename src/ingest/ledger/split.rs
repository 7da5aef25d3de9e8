//! Splits a stream into JSON objects, which may be one per line, multi-line, or in an array. After
//! a malformed object, splitting resumes at the next one.

use std::io::{self, Read};

use serde_json::{Deserializer, Value};

use crate::util::json::Verbatim;
use crate::util::text::NOT_TEXT;

/// Room for a saved response with a long history.
const MAX_OBJECT_BYTES: usize = 64 * 1024 * 1024;
const READ_BYTES: usize = 256 * 1024;
/// Files that were joined have a byte order mark where each began.
const BETWEEN_OBJECTS: &[u8] = ", \t\r\n\u{feff}".as_bytes();
pub(super) const NOT_AN_OBJECT: &str = "not a JSON object";

pub(super) struct Splitter<R> {
    /// `None` once it has ended or failed.
    input: Option<R>,
    failure: Option<io::Error>,
    buffer: Vec<u8>,
    position: usize,
    line: u64,
    column: usize,
    /// The line on which the top-level array began, while that array is open.
    open_array: Option<u64>,
    last_junk_line: u64,
}

impl<R: Read> Iterator for Splitter<R> {
    /// An object, and the line on which it starts.
    type Item = (u64, Result<Value, String>);

    fn next(&mut self) -> Option<Self::Item> {
        while let Some(byte) = self.skip_until(|byte, _| !BETWEEN_OBJECTS.contains(&byte)) {
            let (line, is_in_array) = (self.line, self.open_array.is_some());
            let is_text = !self.unread().iter().take(2).any(|byte| *byte == 0);
            match byte {
                b'{' if is_text => return Some((line, self.object())),
                b'[' if !is_in_array => self.open_array = Some(line),
                b']' if is_in_array => self.open_array = None,
                _ => {
                    self.skip_until(|byte, _| {
                        byte == b'\n' || (is_in_array && b",]".contains(&byte))
                    });
                    if std::mem::replace(&mut self.last_junk_line, line) == line {
                        continue;
                    }
                    return Some((
                        line,
                        Err(if is_text { NOT_AN_OBJECT } else { NOT_TEXT }.into()),
                    ));
                }
            }
            self.advance(1);
        }
        let open_array = self.open_array.take().filter(|line| *line != self.last_junk_line);
        match self.failure.take() {
            Some(error) => Some((self.line, Err(format!("cannot read on from here: {error}")))),
            None => open_array.map(|line| (line, Err("the array is never closed".into()))),
        }
    }
}

impl<R: Read> Splitter<R> {
    pub fn new(input: R) -> Self {
        Self {
            input: Some(input),
            failure: None,
            buffer: Vec::new(),
            position: 0,
            line: 1,
            column: 0,
            open_array: None,
            last_junk_line: 0,
        }
    }

    /// `serde_json`'s limit on nesting bounds how many unclosed objects can read the same text.
    fn object(&mut self) -> Result<Value, String> {
        let cause = loop {
            let mut objects = Deserializer::from_slice(self.unread()).into_iter();
            match objects.next() {
                Some(Ok(Verbatim(object))) => {
                    self.advance(objects.byte_offset());
                    return Ok(object);
                }
                Some(Err(error)) if !error.is_eof() => break why_not_json(self.unread(), &error),
                _ if self.unread().len() >= MAX_OBJECT_BYTES => {
                    break format!("longer than the limit of {MAX_OBJECT_BYTES} bytes");
                }
                _ if self.input.is_none() => break "the JSON object is never closed".into(),
                _ => self.read_more(),
            }
        };
        Err(cause + &self.skip_object())
    }

    /// Skips a malformed object by its layout. Returns a note if others may have gone with it.
    fn skip_object(&mut self) -> String {
        let indent = self.column;
        self.advance(1);
        if self.skip_until(|byte, _| !b" \t\r".contains(&byte)) == Some(b'\n') {
            self.skip_until(|byte, column| column <= indent && b"{]".contains(&byte));
            return format!("; skipped to line {}", self.line);
        }
        self.skip_until(|byte, _| byte == b'\n');
        let note = self.open_array.map(|_| "; skipped the rest of the line".into());
        self.open_array.take_if(|line| *line == self.line);
        note.unwrap_or_default()
    }

    /// Stops before the first byte for which `stops`, which is also given its column, holds.
    fn skip_until(&mut self, stops: impl Fn(u8, usize) -> bool) -> Option<u8> {
        loop {
            match self.unread().first() {
                Some(&byte) if stops(byte, self.column) => return Some(byte),
                Some(_) => self.advance(1),
                None if self.input.is_none() => return None,
                None => self.read_more(),
            }
        }
    }

    fn unread(&self) -> &[u8] {
        &self.buffer[self.position..]
    }

    fn advance(&mut self, count: usize) {
        for byte in &self.buffer[self.position..][..count] {
            match byte {
                b'\n' => (self.line, self.column) = (self.line + 1, 0),
                _ => self.column += 1,
            }
        }
        self.position += count;
    }

    /// Doubles what is unread, so that a long object is parsed only a few times.
    fn read_more(&mut self) {
        let Some(mut input) = self.input.take() else { return };
        self.buffer.drain(..std::mem::take(&mut self.position));
        let wanted = self.buffer.len().max(READ_BYTES).min(MAX_OBJECT_BYTES - self.buffer.len());
        match input.by_ref().take(wanted as u64).read_to_end(&mut self.buffer) {
            Ok(count) => self.input = (count == wanted).then_some(input),
            Err(error) => self.failure = Some(error),
        }
    }
}

fn why_not_json(text: &[u8], error: &serde_json::Error) -> String {
    let line = text.split(|byte| *byte == b'\n').nth(error.line().saturating_sub(1));
    match error.column().checked_sub(1).and_then(|column| line?.get(column)) {
        None | Some(b'\r') => "the line ends inside a string".into(),
        Some(_) => format!("not JSON: {error} of the object"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each object with its line, and `!` for each error.
    fn split(text: &str) -> Vec<String> {
        let show = |(line, value): (u64, Result<Value, String>)| {
            value.map_or_else(|_| format!("{line}!"), |json| format!("{line}{json}"))
        };
        let whole: Vec<_> = Splitter::new(text.as_bytes()).map(show).collect();
        for first_read in 0..text.len() {
            let (start, rest) = text.as_bytes().split_at(first_read);
            let splitter = Splitter { buffer: start.into(), ..Splitter::new(rest) };
            assert_eq!(splitter.map(show).collect::<Vec<_>>(), whole, "{first_read}");
        }
        whole
    }

    #[test]
    fn every_framing_gives_the_same_objects() {
        assert_eq!(split("{\"a\":1}\r\n\n{}"), ["1{\"a\":1}", "3{}"]);
        assert_eq!(split("{\"é\":-1.5}\n\u{feff}{}"), ["1{\"é\":-1.5}", "2{}"]);
        assert_eq!(split("[{\"a\":\"}\\\"\\\\\"},{}]"), ["1{\"a\":\"}\\\"\\\\\"}", "1{}"]);
        assert_eq!(split("[\n{\n\"a\":[\n{\n}\n]\n},\n{\n}\n]"), ["2{\"a\":[{}]}", "8{}"]);
    }

    #[test]
    fn a_broken_line_costs_no_other() {
        for broken in
            ["{\"a\":\"cut", "{\"a\":", "{\"a\":[{},", "{", "nonsense {}", "[1,2]", "[1,", "7", "}"]
        {
            assert_eq!(split(&format!("{{}}\n{broken}\n{{}}\n")), ["1{}", "2!", "3{}"], "{broken}");
        }
    }

    #[test]
    fn a_broken_element_costs_no_other() {
        assert_eq!(split("[{},5,{}]"), ["1{}", "1!", "1{}"]);
        assert_eq!(split("[\n {\n  \"a\": \"cut\n  \"b\": {}\n },\n {}\n]"), ["2!", "6{}"]);
        assert_eq!(split("[\n{},"), ["2{}", "1!"]);
        assert_eq!(split("[{},{,},{}]\n[{}]"), ["1{}", "1!", "2{}"]);
    }
}
