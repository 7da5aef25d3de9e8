//! Turns the bytes of a file or a request into UTF-8.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;

/// The cause to give for input with a NUL byte, which neither JSON nor a token can have.
pub const NOT_TEXT: &str =
    "it has NUL bytes, so it is not text in UTF-8, or in UTF-16 with a byte order mark";

/// Goes by the byte order mark. Invalid UTF-8 is passed on unreplaced, for the parser to refuse.
pub fn decoded(input: impl Read) -> impl Read {
    DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input)
}
