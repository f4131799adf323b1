//! Cuts text into words, skipping blanks and comments and counting lines.

use crate::{Cause, source::Source};
use std::io::{ErrorKind, Read};

const BUFFER: usize = 1 << 17;

/// No word of DIMACS is longer. This many bytes lie ahead in the buffer, unless the input or a
/// word ends before.
const LOOKAHEAD: usize = 64;

/// The most bytes between two words: a compression bomb of blanks ends in bounded time.
const MAX_FILLER: u64 = 1 << 30;

pub(crate) struct Scanner {
    source: Source,
    buffer: Vec<u8>,
    at: usize,
    end: usize,
    exhausted: bool,
    /// Bytes read since the last word.
    filler: u64,
    pub(crate) line: u64,
    /// How many lines a lone CR has ended.
    returns: u64,
    /// The line of the first comment that a word followed with no LF in between.
    cut_comment: Option<u64>,
}

impl Scanner {
    pub(crate) fn new(source: Source) -> Self {
        let (buffer, exhausted, cut_comment) = (vec![0; BUFFER], false, None);
        Self {
            source,
            buffer,
            at: 0,
            end: 0,
            exhausted,
            filler: 0,
            line: 1,
            returns: 0,
            cut_comment,
        }
    }

    /// The next word, or nothing at the end of the input. `skip` passes it.
    pub(crate) fn word(&mut self) -> Result<&[u8], Cause> {
        let mut comment = None;
        loop {
            match *self.ahead()? {
                [] => break,
                [b'c' | b'C', ..] => comment = Some(self.skip_comment().map(|()| self.line)?),
                [b'\r', b'\n', ..] => self.at += 1,
                [b'\n', ..] => (self.at, self.line, comment) = (self.at + 1, self.line + 1, None),
                [b'\r', ..] => {
                    (self.at, self.line, self.returns) =
                        (self.at + 1, self.line + 1, self.returns + 1);
                }
                _ => {
                    if !self.skip_blank() {
                        self.cut_comment = self.cut_comment.or(comment);
                        break;
                    }
                }
            }
        }
        // Where any line ends in LF, most solvers take that word for a part of the comment.
        if let Some(line) = self.cut_comment.filter(|_| self.line > self.returns + 1) {
            self.line = line;
            return Err(Cause::ReturnInComment);
        }
        self.word_on_line()
    }

    /// Like `word`, but stops at the line's end, and takes a word that starts with `c` as it is.
    pub(crate) fn word_on_line(&mut self) -> Result<&[u8], Cause> {
        while !self.ahead()?.is_empty() && self.skip_blank() {}
        self.filler = 0;
        let ahead = self.ahead()?;
        let ends = |&at: &usize| match ahead[..=at] {
            // A comment may follow a number without a blank.
            [.., b'\n' | b'\r'] | [.., b'0'..=b'9', b'c' | b'C'] => true,
            _ => blank(&ahead[at..]) > 0,
        };
        let length = (0..ahead.len()).find(ends).unwrap_or(ahead.len());
        if length == LOOKAHEAD {
            return Err(Cause::NotALiteral(format!("{}...", ahead[..16].escape_ascii())));
        }
        Ok(&ahead[..length])
    }

    pub(crate) fn skip(&mut self, bytes: usize) {
        self.at += bytes;
    }

    /// The fast path: offers `take` each literal of at most eight digits that a space or line feed
    /// follows, and stops before anything else, and before a literal that `take` declines.
    #[inline]
    pub(crate) fn plain_literals(&mut self, mut take: impl FnMut(i32) -> bool) {
        let mut rest = &self.buffer[self.at..self.end];
        let mut line = self.line;
        while let Some(window) = rest.first_chunk::<16>() {
            let negative = usize::from(window[0] == b'-');
            let (count, value) = leading_digits(&window[negative..]);
            let after = window[negative + count];
            if count == 0 {
                match *window {
                    [b' ' | b'\t', ..] | [b'\r', b'\n', ..] => {}
                    [b'\n', ..] => line += 1,
                    _ => break,
                }
                rest = &rest[1..];
                continue;
            }
            let plain = (after == b' ') | (after == b'\n');
            let literal = (value as i32 ^ -(negative as i32)) + negative as i32;
            if !plain | ((value == 0) & (negative == 1)) || !take(literal) {
                break;
            }
            line += u64::from(after == b'\n');
            self.filler = 0;
            rest = &rest[negative + count + 1..];
        }
        (self.at, self.line) = (self.end - rest.len(), line);
    }

    fn skip_blank(&mut self) -> bool {
        let rest = &self.buffer[self.at..self.end];
        let length = rest.iter().take_while(|&&byte| byte == b' ').count().max(blank(rest));
        self.at += length;
        length > 0
    }

    fn skip_comment(&mut self) -> Result<(), Cause> {
        while !self.ahead()?.is_empty() {
            let rest = &self.buffer[self.at..self.end];
            if let Some(length) = rest.iter().position(|byte| matches!(byte, b'\n' | b'\r')) {
                self.at += length;
                break;
            }
            self.at = self.end;
        }
        Ok(())
    }

    #[inline]
    fn ahead(&mut self) -> Result<&[u8], Cause> {
        if self.needs_more() {
            self.refill()?;
        }
        Ok(&self.buffer[self.at..self.end.min(self.at + LOOKAHEAD)])
    }

    /// Whoever writes to a pipe may wait for an answer, so a whole word is enough to go on with.
    #[inline]
    fn needs_more(&self) -> bool {
        let whole = || self.buffer[self.at..self.end].iter().skip(1).any(u8::is_ascii_whitespace);
        self.end - self.at < LOOKAHEAD && !self.exhausted && !whole()
    }

    #[cold]
    fn refill(&mut self) -> Result<(), Cause> {
        self.buffer.copy_within(self.at..self.end, 0);
        (self.at, self.end) = (0, self.end - self.at);
        while self.needs_more() {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(count) => (self.end, self.exhausted) = (self.end + count, count == 0),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        self.filler += self.end as u64;
        if self.filler > MAX_FILLER { Err(Cause::Filler) } else { Ok(()) }
    }
}

/// How many of the first eight bytes are leading digits, and their value. Without a branch on any.
#[inline]
pub fn leading_digits(text: &[u8]) -> (usize, u32) {
    const ONES: u64 = 0x0101_0101_0101_0101;
    let digits = text.first_chunk().map_or(0, |&text| u64::from_le_bytes(text)) ^ (0x30 * ONES);
    // The lowest byte above 9 sets its top bit; carries only disturb the bytes after it.
    let others = (digits.wrapping_add(0x76 * ONES) | digits) & (0x80 * ONES);
    let count = others.trailing_zeros() / 8;
    // Pairs of digits, then groups of four, then all eight.
    let mut value = digits.unbounded_shl(64 - 8 * count);
    value = (value * 10 + (value >> 8)) & 0x00ff_00ff_00ff_00ff;
    value = (value * 100 + (value >> 16)) & 0x0000_ffff_0000_ffff;
    (count as usize, (value.wrapping_mul(10_000) + (value >> 32)) as u32)
}

/// The length of the blank that starts `text`, or 0.
fn blank(text: &[u8]) -> usize {
    match text {
        // 0x1a is the DOS end-of-file mark, 0xa0 the no-break space of Latin-1.
        [b' ' | b'\t' | 0x0b | 0x0c | 0x1a | 0xa0, ..] => 1,
        [0xc2, 0xa0, ..] => 2,
        // The byte-order mark; typographic, zero-width, narrow and ideographic spaces.
        [0xef, 0xbb, 0xbf, ..] | [0xe2, 0x80, 0x80..=0x8b | 0xaf, ..] | [0xe3, 0x80, 0x80, ..] => 3,
        _ => 0,
    }
}
