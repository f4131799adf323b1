//! The real checker, behind a pipe that records or damages directives.

use crate::FAULT;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Write};
use std::process::ExitCode;
use vouchsat_checker::{Checker, Rules, serve};
use vouchsat_protocol::directive::Directive;
use vouchsat_protocol::tool::{self, Flags};
use vouchsat_signing::Key;

pub fn main() -> ExitCode {
    let parse = |flags: &mut Flags| {
        Some((
            flags.path("fifo-directives")?,
            flags.path("fifo-feedback")?,
            flags.switch("check-model"),
        ))
    };
    tool::run("a checker's flags", parse, |(directives, feedback, check_model)| {
        let name = |folder| format!("{folder}/{}.directives", std::process::id());
        let record = std::env::var("RIG_RECORD").ok().map(name).map(File::create).transpose()?;
        let pipe = BufReader::new(File::open(directives)?);
        let tap = Tap { pipe, record, partial: Vec::new(), ready: Cursor::default() };
        let mut checker = Checker::new(Key::load()?, Rules { check_model, lenient: false });
        Ok(serve(&mut checker, tap, File::create(feedback)?, "", false).map(drop)?)
    })
}

struct Tap {
    pipe: BufReader<File>,
    record: Option<File>,
    partial: Vec<u8>,
    ready: Cursor<Vec<u8>>,
}

impl Read for Tap {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            let fresh = self.pipe.fill_buf()?.to_vec();
            if fresh.is_empty() {
                return Ok(0);
            }
            self.pipe.consume(fresh.len());
            self.record.iter_mut().try_for_each(|file| file.write_all(&fresh))?;
            self.partial.extend(fresh);
            let (mut whole, mut rest) = (Vec::new(), &self.partial[..]);
            while let Ok((directive, after)) = Directive::decode(rest) {
                let start = whole.len();
                directive.encode(&mut whole);
                damage(directive, &mut whole[start..]);
                rest = after;
            }
            (self.partial, self.ready) = (rest.to_vec(), Cursor::new(whole));
        }
        self.ready.read(out)
    }
}

/// Flips a bit, mostly a low one, in one field of a derivation; or makes a later directive unknown.
fn damage(directive: Directive, bytes: &mut [u8]) {
    if matches!(directive, Directive::Extend(..) | Directive::ImportUnder(_))
        && FAULT.name == "format-1"
    {
        bytes[0] = b'?';
    }
    let Directive::Produce { literals, hints, .. } = directive else { return };
    let (length, count) = (literals.0.len(), hints.0.len());
    for (name, start, width, items) in [
        ("pipe-id", 1, 8, 1),
        ("pipe-literal", 13, 4, length),
        ("pipe-hint", 17 + 4 * length, 8, count),
    ] {
        if items > 0 && FAULT.strikes(name, 20) {
            let item = &mut bytes[start + width * FAULT.pick(items)..][..width];
            FAULT.flip_bit(if FAULT.pick(4) > 0 { &mut item[..1] } else { item });
        }
    }
}
