//! Undoes compression, which is told by content.

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use liblzma::{bufread::XzDecoder, stream::Stream};
use std::io::{self, BufRead, BufReader, Cursor, Read};

/// Enough for the largest dictionary that `xz` can write.
const XZ_MEMORY: u64 = 2 << 30;

pub type Source = Box<dyn Read + Send>;
type Raw = BufReader<Source>;
type Start = fn(Raw) -> io::Result<Decoder>;

/// Returns the first `count` bytes, and a source that still yields them.
pub fn peek(mut source: Source, count: u64) -> io::Result<(Vec<u8>, Source)> {
    let mut head = Vec::new();
    source.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

/// Undoes gzip, xz, lzma, bzip2 or zstd. Concatenated streams are read to their end, and zeros
/// after a stream are padding, as tapes and block devices leave it.
pub fn decompress(raw: Source) -> io::Result<Source> {
    // The shortest query ends after 13 bytes, and its writer may wait. Only lzma needs one more.
    let (head, raw) = peek(raw, 13)?;
    let (head, raw) = if let [.., 0 | 0xff] = head[..] { peek(raw, 14)? } else { (head, raw) };
    let start: Start = match head[..] {
        [0x1f, 0x8b, ..] => |raw| Ok(Decoder::Gzip(GzDecoder::new(raw))),
        [b'B', b'Z', b'h', ..] => |raw| Ok(Decoder::Bzip2(BzDecoder::new(raw))),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => |raw| {
            let mut decoder = zstd::Decoder::with_buffer(raw)?.single_frame();
            decoder.window_log_max(31).map(|()| Decoder::Zstd(decoder))
        },
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => |raw| {
            Ok(Decoder::Xz(XzDecoder::new_stream(raw, Stream::new_stream_decoder(XZ_MEMORY, 0)?)))
        },
        // lzma has no magic number. Five bytes of settings come before a u64 size, which is all
        // ones or below 2^40, and a zero. Neither text nor a binary proof has such a run of bytes.
        [_, _, _, _, _, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0]
        | [_, _, _, _, _, _, _, _, _, _, 0, 0, 0, 0] => {
            |raw| Ok(Decoder::Xz(XzDecoder::new_stream(raw, Stream::new_lzma_decoder(XZ_MEMORY)?)))
        }
        [b'P', b'K', 3, 4, ..] | [b'7', b'z', 0xbc, 0xaf, ..] | [4, 0x22, 0x4d, 0x18, ..] => {
            return Err(io::Error::other("it is a zip, 7z or lz4 file; unpack it first"));
        }
        _ => return Ok(raw),
    };
    let decoder = Some(start(BufReader::with_capacity(1 << 16, raw))?);
    Ok(Box::new(Streams { decoder, start }))
}

/// Reads one stream, and no byte beyond it.
enum Decoder {
    Gzip(GzDecoder<Raw>),
    Bzip2(BzDecoder<Raw>),
    Zstd(zstd::Decoder<'static, Raw>),
    Xz(XzDecoder<Raw>),
}

struct Streams {
    decoder: Option<Decoder>,
    start: Start,
}

impl Read for Streams {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = match &mut self.decoder {
                Some(Decoder::Gzip(decoder)) => decoder.read(out)?,
                Some(Decoder::Bzip2(decoder)) => decoder.read(out)?,
                Some(Decoder::Zstd(decoder)) => decoder.read(out)?,
                Some(Decoder::Xz(decoder)) => decoder.read(out)?,
                None => 0,
            };
            let mut raw = match self.decoder.take_if(|_| count == 0 && !out.is_empty()) {
                Some(Decoder::Gzip(decoder)) => decoder.into_inner(),
                Some(Decoder::Bzip2(decoder)) => decoder.into_inner(),
                Some(Decoder::Zstd(decoder)) => decoder.finish(),
                Some(Decoder::Xz(decoder)) => decoder.into_inner(),
                None => return Ok(count),
            };
            if skip_zeros(&mut raw)? {
                self.decoder = Some((self.start)(raw)?);
            }
        }
    }
}

/// Whether anything follows the zeros. It outlasts interruptions, which would lose what does.
fn skip_zeros(raw: &mut Raw) -> io::Result<bool> {
    loop {
        match raw.fill_buf() {
            Ok([0, ..]) => raw.consume(1),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            rest => return rest.map(|rest| !rest.is_empty()),
        }
    }
}
