//! The parser never panics, reads the same however the bytes arrive, and reads what it has read,
//! written plainly, the same again. So it is for incremental CNF too.
#![no_main]

use std::io::{self, Cursor, Read};
use vouchsat_parser::{Cause, Dimacs, ParseError, Size, source::Source};

struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(out)
    }
}

fn parse(source: Source, relaxed: bool) -> Result<(Size, Vec<i32>), String> {
    Dimacs::new("f".into(), source, relaxed).and_then(Dimacs::read_all).map_err(describe)
}

/// The line at which a read fails depends on how far the bytes before it have been parsed.
fn describe(error: ParseError) -> String {
    match error {
        ParseError::At { cause: cause @ Cause::Read(_), .. } => cause.to_string(),
        other => other.to_string(),
    }
}

/// The file's clauses and queries, written plainly.
fn rewrite_icnf(body: Source) -> Result<String, String> {
    let source = Box::new(b"p inccnf\n".chain(body));
    let mut file = Dimacs::new("f".into(), source, false).map_err(|e| e.to_string())?;
    let words = |list: &[i32]| list.iter().map(|word| format!("{word}\t")).collect::<String>();
    let mut plain = String::new();
    loop {
        let query = file.next_query(|chunk| {
            plain += &words(chunk);
            Ok(())
        });
        let Some(assumptions) = query.map_err(|e| e.to_string())? else { return Ok(plain) };
        plain += &format!("a {}0\n", words(&assumptions));
    }
}

libfuzzer_sys::fuzz_target!(|input: (bool, &[u8])| {
    let (relaxed, bytes) = (input.0, Cursor::new(input.1.to_vec()));
    let icnf = rewrite_icnf(Box::new(bytes.clone()));
    assert_eq!(icnf, rewrite_icnf(Box::new(Trickle(bytes.clone()))));
    if let Ok(plain) = &icnf {
        assert_eq!(icnf, rewrite_icnf(Box::new(Cursor::new(plain.clone()))));
    }
    let parsed = parse(Box::new(bytes.clone()), relaxed);
    assert_eq!(parsed, parse(Box::new(Trickle(bytes)), relaxed));
    if let Ok((size, literals)) = &parsed {
        // Tabs keep this text off the fast path.
        let body: String = literals.iter().map(|literal| format!("{literal}\t")).collect();
        let plain = format!("p cnf {} {}\n{body}", size.variables, size.clauses);
        assert_eq!(parsed, parse(Box::new(Cursor::new(plain)), false));
    }
});
