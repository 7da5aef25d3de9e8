//! Splits a stream into JSON objects, which may be one per line, multi-line, or in an array. After
//! a malformed object, splitting resumes at the next one.

use std::io::{self, BufRead};

/// Room for a saved response with a long history.
const MAX_OBJECT_BYTES: usize = 64 * 1024 * 1024;
const BYTE_ORDER_MARK: [u8; 3] = [0xef, 0xbb, 0xbf];
pub(super) const NOT_AN_OBJECT: &str = "not a JSON object";

pub(super) struct Splitter<R> {
    input: R,
    failure: Option<io::Error>,
    has_ended: bool,
    line: u64,
    /// The width of the white space that starts the current line.
    indent: usize,
    is_line_blank: bool,
    /// The line on which the top-level array began, while that array is open.
    open_array: Option<u64>,
    last_junk_line: u64,
}

impl<R: BufRead> Iterator for Splitter<R> {
    /// The line on which an object starts, and its text.
    type Item = (u64, Result<Vec<u8>, String>);

    fn next(&mut self) -> Option<Self::Item> {
        while let Some(byte) = self.peek() {
            let line = self.line;
            match byte {
                b'{' => return Some((line, self.object())),
                b'[' if self.open_array.is_none() => self.open_array = Some(line),
                b']' if self.open_array.is_some() => self.open_array = None,
                b',' => {}
                _ if byte.is_ascii_whitespace() || BYTE_ORDER_MARK.contains(&byte) => {}
                _ => {
                    self.skip_junk();
                    if std::mem::replace(&mut self.last_junk_line, line) == line {
                        continue;
                    }
                    return Some((line, Err(NOT_AN_OBJECT.into())));
                }
            }
            self.advance(byte);
        }
        let open_array = self.open_array.take().filter(|line| *line != self.last_junk_line);
        match self.failure.take() {
            Some(error) => Some((self.line, Err(format!("cannot read on from here: {error}")))),
            None => open_array.map(|line| (line, Err("the array is never closed".into()))),
        }
    }
}

impl<R: BufRead> Splitter<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            failure: None,
            has_ended: false,
            line: 1,
            indent: 0,
            is_line_blank: true,
            open_array: None,
            last_junk_line: 0,
        }
    }

    fn buffer(&mut self) -> &[u8] {
        if self.has_ended {
            return &[];
        }
        match self.input.fill_buf() {
            Ok(buffer) => {
                self.has_ended = buffer.is_empty();
                buffer
            }
            Err(error) => {
                (self.failure, self.has_ended) = (Some(error), true);
                &[]
            }
        }
    }

    fn peek(&mut self) -> Option<u8> {
        self.buffer().first().copied()
    }

    fn advance(&mut self, byte: u8) {
        self.input.consume(1);
        match byte {
            b'\n' => (self.line, self.indent, self.is_line_blank) = (self.line + 1, 0, true),
            b' ' | b'\t' if self.is_line_blank => self.indent += 1,
            _ => self.is_line_blank = false,
        }
    }

    /// Skips to the end of the line or, in an array, of the element.
    fn skip_junk(&mut self) {
        let is_in_array = self.open_array.is_some();
        let ends = |byte: &u8| *byte == b'\n' || (is_in_array && b",]".contains(byte));
        while let Some(byte) = self.peek().filter(|byte| !ends(byte)) {
            self.advance(byte);
        }
    }

    fn object(&mut self) -> Result<Vec<u8>, String> {
        let (first_line, indent) = (self.line, self.indent);
        let (mut text, mut depth, mut previous) = (Vec::new(), 0_usize, b'{');
        let mut is_single_line = false;
        while let Some(byte) = self.peek() {
            // A line that starts with `{` at this object's indent or less begins the next object,
            // unless this object is multi-line and expects a value.
            let starts_another = byte == b'{' && self.is_line_blank && self.indent <= indent;
            if starts_another && depth > 0 && (is_single_line || !b"[,:".contains(&previous)) {
                break;
            }
            is_single_line |= self.line == first_line && depth > 0 && !byte.is_ascii_whitespace();
            self.advance(byte);
            append_capped(&mut text, &[byte]);
            match byte {
                b'{' | b'[' => depth += 1,
                b'}' | b']' => depth -= 1,
                b'"' if !self.rest_of_string(&mut text) => {
                    if self.line != first_line {
                        self.skip_to_object(indent);
                    }
                    return Err("the line ends inside a string".into());
                }
                _ => {}
            }
            if depth == 0 {
                let too_long = || format!("longer than the limit of {MAX_OBJECT_BYTES} bytes");
                return if text.len() <= MAX_OBJECT_BYTES { Ok(text) } else { Err(too_long()) };
            }
            if !byte.is_ascii_whitespace() {
                previous = byte;
            }
        }
        Err("the JSON object is never closed".into())
    }

    /// Reads through the closing quote. Returns false if the line ends first.
    fn rest_of_string(&mut self, text: &mut Vec<u8>) -> bool {
        let mut is_escaped = false;
        loop {
            let buffer = self.buffer();
            let plain = buffer.iter().position(|byte| matches!(byte, b'"' | b'\\' | b'\n'));
            let plain = plain.unwrap_or(buffer.len());
            append_capped(text, &buffer[..plain]);
            self.input.consume(plain);
            is_escaped &= plain == 0;
            let Some(byte) = self.peek().filter(|byte| *byte != b'\n') else { return false };
            self.advance(byte);
            append_capped(text, &[byte]);
            if byte == b'"' && !is_escaped {
                return true;
            }
            is_escaped = byte == b'\\' && !is_escaped;
        }
    }

    /// Skips the rest of a malformed multi-line object.
    fn skip_to_object(&mut self, indent: usize) {
        while let Some(byte) = self.peek() {
            let is_outside = self.is_line_blank && self.indent <= indent;
            if is_outside && (byte == b'{' || (byte == b']' && self.open_array.is_some())) {
                return;
            }
            self.advance(byte);
        }
    }
}

fn append_capped(text: &mut Vec<u8>, bytes: &[u8]) {
    if text.len() <= MAX_OBJECT_BYTES {
        text.extend_from_slice(bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each object with its line, and `!` for each error.
    fn split(text: &str) -> Vec<String> {
        let show = |(line, value): (u64, Result<Vec<u8>, String>)| match value {
            Ok(json) => {
                format!("{line}{}", String::from_utf8(json).unwrap().replace(['\n', ' '], ""))
            }
            Err(_) => format!("{line}!"),
        };
        let whole: Vec<_> = Splitter::new(text.as_bytes()).map(show).collect();
        let trickled = io::BufReader::with_capacity(1, text.as_bytes());
        assert_eq!(Splitter::new(trickled).map(show).collect::<Vec<_>>(), whole);
        whole
    }

    #[test]
    fn every_framing_gives_the_same_objects() {
        assert_eq!(split("{\"a\":1}\r\n\n{}"), ["1{\"a\":1}", "3{}"]);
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
    }
}
