//! Decodes gzip and UTF-16, which are detected from the content and not from the file's name.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

const GZIP: [u8; 2] = [0x1f, 0x8b];

pub(super) fn as_utf8<'a>(input: impl Read + 'a) -> impl BufRead + 'a {
    let decoded = decode(input).unwrap_or_else(|error| Box::new(FailingReader(Some(error))));
    BufReader::with_capacity(1 << 16, decoded)
}

fn decode<'a>(input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let (start, input) = peek(input)?;
    let plain: Box<dyn Read> =
        if start == GZIP { Box::new(MultiGzDecoder::new(input)) } else { Box::new(input) };
    let (start, plain) = peek(plain)?;
    // JSON starts with an ASCII character, so a zero byte means UTF-16 without a byte order mark.
    let missing_bom: &[u8] = match start[..] {
        [1..=0x7f, 0] => &[0xff, 0xfe],
        [0, 1..=0x7f] => &[0xfe, 0xff],
        _ => &[],
    };
    // Invalid UTF-8 is not replaced, so that the line that holds it is refused.
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(decoder.utf8_passthru(true).strip_bom(true).build(missing_bom.chain(plain))))
}

fn peek(mut input: impl Read) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::new();
    input.by_ref().take(2).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(input)))
}

struct FailingReader(Option<io::Error>);

impl Read for FailingReader {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}
