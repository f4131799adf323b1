//! From a file as people store it to plain bytes: compression and encoding, both told by content.

use crate::ParseError;
use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read};
use std::path::Path;
use vouchsat_protocol::tool::printable;

pub type Source = Box<dyn Read + Send>;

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

/// Undoes gzip, xz, lzma, bzip2 or zstd, reading concatenated streams to their end.
pub fn decompress(raw: Source) -> io::Result<Source> {
    /// Enough for the largest dictionary that `xz` can write.
    const XZ_MEMORY: u64 = 2 << 30;
    let (head, raw) = peek(raw, 6)?;
    let buffered = |raw| BufReader::with_capacity(1 << 16, raw);
    Ok(match head[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(buffered(raw))),
        [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(raw))),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(buffered(raw))?;
            decoder.window_log_max(31)?;
            Box::new(decoder)
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0] | [0x5d, 0, 0, ..] => {
            use liblzma::stream::{CONCATENATED, Stream};
            let stream = Stream::new_auto_decoder(XZ_MEMORY, CONCATENATED)?;
            Box::new(liblzma::bufread::XzDecoder::new_stream(buffered(raw), stream))
        }
        _ => raw,
    })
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
    Ok(Box::new(Wide { bytes, width, big_endian, ready: Cursor::default() }))
}

/// Returns the first `count` bytes, and a source that still yields them.
pub fn peek(mut source: Source, count: u64) -> io::Result<(Vec<u8>, Source)> {
    let mut head = Vec::new();
    source.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

struct Wide {
    bytes: Source,
    width: usize,
    big_endian: bool,
    ready: Cursor<Vec<u8>>,
}

impl Read for Wide {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            let mut units = Vec::new();
            self.bytes.by_ref().take(1 << 16).read_to_end(&mut units)?;
            if units.len() % self.width != 0 {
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
