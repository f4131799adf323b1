//! The parser never panics, reads the same however the bytes arrive, and reads what it has read,
//! written plainly, the same again.
#![no_main]

use std::io::{self, Cursor, Read};
use vouchsat_parser::{Dimacs, Size, source::Source};

struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(out)
    }
}

fn parse(source: Source, relaxed: bool) -> Result<(Size, Vec<i32>), String> {
    Dimacs::new("f".into(), source, relaxed).and_then(Dimacs::read_all).map_err(|e| e.to_string())
}

libfuzzer_sys::fuzz_target!(|input: (bool, &[u8])| {
    let (relaxed, bytes) = (input.0, Cursor::new(input.1.to_vec()));
    let parsed = parse(Box::new(bytes.clone()), relaxed);
    assert_eq!(parsed, parse(Box::new(Trickle(bytes)), relaxed));
    if let Ok((size, literals)) = &parsed {
        // Tabs keep this text off the fast path.
        let body: String = literals.iter().map(|literal| format!("{literal}\t")).collect();
        let plain = format!("p cnf {} {}\n{body}", size.variables, size.clauses);
        assert_eq!(parsed, parse(Box::new(Cursor::new(plain)), false));
    }
});
