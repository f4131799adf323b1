//! From a file as people store it to plain bytes: compression and encoding, both told by content.

use crate::ParseError;
pub use crate::compression::{Source, decompress, peek};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::path::Path;
use vouchsat_protocol::tool::printable;

/// Opens `path`, or standard input for `-`, and returns its name for messages and its
/// decompressed bytes.
pub fn open(path: &Path) -> Result<(String, Source), ParseError> {
    let (file, raw): (String, io::Result<Source>) = if path == Path::new("-") {
        ("standard input".into(), Ok(Box::new(io::stdin())))
    } else {
        (printable(path), File::open(path).map(|file| Box::new(file) as Source))
    };
    match raw.and_then(decompress) {
        Ok(source) => Ok((file, source)),
        Err(error) => Err(ParseError::Open { file, error }),
    }
}

/// Turns UTF-16 and UTF-32 into UTF-8. Without a byte-order mark they show by the zero bytes of
/// the first character, which in DIMACS is ASCII.
pub fn narrow(bytes: Source) -> io::Result<Source> {
    let (head, bytes) = peek(bytes, 4)?;
    let (width, big_endian) = match head[..] {
        [0xff, 0xfe, 0, 0] | [1..=0x7f, 0, 0, 0] => (4, false),
        [0, 0, 0xfe, 0xff] | [0, 0, 0, 1..=0x7f] => (4, true),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, _, _] => (2, false),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, _, _] => (2, true),
        _ => return Ok(bytes),
    };
    Ok(Box::new(Wide { bytes: BufReader::new(bytes), width, big_endian, ready: Cursor::default() }))
}

struct Wide {
    bytes: BufReader<Source>,
    width: usize,
    big_endian: bool,
    ready: Cursor<Vec<u8>>,
}

impl Read for Wide {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            // Of a pipe it takes the whole characters that have come, or else waits for one.
            let count = (self.bytes.fill_buf()?.len() / self.width).max(1) * self.width;
            let mut units = Vec::new();
            self.bytes.by_ref().take(count as u64).read_to_end(&mut units)?;
            if !units.len().is_multiple_of(self.width) {
                return Err(io::Error::new(ErrorKind::UnexpectedEof, "it ends inside a character"));
            }
            // Surrogates can only stand in comments, so they need no pairing.
            let decode = |unit: &mut [u8]| {
                if !self.big_endian {
                    unit.reverse();
                }
                let code = unit.iter().fold(0, |code, &byte| code << 8 | u32::from(byte));
                char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
            };
            let text: String = units.chunks_exact_mut(self.width).map(decode).collect();
            self.ready = Cursor::new(text.into_bytes());
        }
        self.ready.read(out)
    }
}
