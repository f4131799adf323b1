//! Incremental CNF, from files and from pipes.

use std::io::{self, Cursor, Read};
use vouchsat_parser::Dimacs;
use vouchsat_parser::source::{self, Source};

const CLEAN: &str = "p inccnf\n1 -2 0\n0\na 0\na -1 3 3 0\n2 7 0\na 7 0\n5 0\n";

/// The clauses before a query, and its assumptions.
type Step = (Vec<i32>, Option<Vec<i32>>);

fn open(raw: Source) -> Result<Dimacs, String> {
    Dimacs::new("f".into(), source::decompress(raw).unwrap(), false).map_err(|it| it.to_string())
}

fn step(file: &mut Dimacs) -> Result<Step, String> {
    let mut literals = Vec::new();
    let query = file.next_query(|chunk| {
        literals.extend(chunk);
        Ok(())
    });
    query.map(|query| (literals, query)).map_err(|error| error.to_string())
}

fn parsed(bytes: impl Into<Vec<u8>>) -> Result<Vec<Step>, String> {
    let (mut file, mut steps) = (open(Box::new(Cursor::new(bytes.into())))?, Vec::<Step>::new());
    assert!(file.is_incremental());
    while steps.last().is_none_or(|(_, query)| query.is_some()) {
        steps.push(step(&mut file)?);
    }
    Ok(steps)
}

#[test]
fn every_spelling_gives_the_same_clauses_and_queries() {
    let expected = Ok(vec![
        (vec![1, -2, 0, 0], Some(vec![])),
        (vec![], Some(vec![-1, 3, 3])),
        (vec![2, 7, 0], Some(vec![7])),
        (vec![5, 0], None),
    ]);
    for (old, new) in [
        ("\n", "\n"),
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", " c a 1 0\n"),
        (" 0\n", " 0 "),
        (" ", "\u{a0}"),
        ("-", "\u{2212}"),
        ("a ", "A\t"),
        ("3 3", "+3\n03"),
        ("p inccnf", "\u{feff}c first\nP INCCNF"),
        ("5 0\n", "5 0"),
    ] {
        let text = CLEAN.replace(old, new);
        assert_eq!(parsed(&*text), expected, "{text:?}");
        assert_eq!(
            parsed(Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))),
            expected
        );
        assert_eq!(parsed(zstd::encode_all(text.as_bytes(), 1).unwrap()), expected);
    }
}

#[test]
fn a_query_is_found_wherever_a_chunk_ends() {
    for clauses in 32_766..32_770 {
        let steps = parsed(format!("p inccnf\n{}a 2 0\n", "1 0\n".repeat(clauses))).unwrap();
        assert!(steps == [([1, 0].repeat(clauses), Some(vec![2])), (vec![], None)]);
    }
}

#[test]
fn a_broken_file_is_refused_with_line_and_cause() {
    for (text, message) in [
        ("p inccnf 2 1\n", "f:1: the header must read"),
        ("p inccnf\n1 2\na 1 0\n", "f:3: expected a literal or 0, found `a`"),
        ("p inccnf\na 1\na 2 0\n", "f:3: expected a literal or 0, found `a`"),
        ("p inccnf\na1 0\n", "f:2: expected a literal or 0, found `a1`"),
        ("p inccnf\na -0 0\n", "f:2: expected a literal or 0, found `-0`"),
        ("p inccnf\na 1 2\n", "f:3: the last clause is not closed by 0; every clause and query"),
        ("p inccnf\na", "f:2: the last clause is not closed"),
        ("p inccnf\na -268435456 0\n", "f:2: more variables than the limit"),
        ("p inccnf\n268435456 0\n", "f:2: more variables than the limit"),
        ("p inccnf\na 0\np inccnf\n", "f:3: a header after"),
    ] {
        let error = parsed(text).unwrap_err();
        assert!(error.starts_with(message), "{text:?}: {error}");
    }
    assert!(parsed("p inccnf\na -268435455 0\n").is_ok());
}

#[test]
fn the_queries_before_a_broken_character_are_read() {
    let wide = "p inccnf\na 1 0\n".encode_utf16().flat_map(u16::to_le_bytes).chain([b'a']);
    let mut file = open(Box::new(Cursor::new(Vec::from_iter(wide)))).unwrap();
    assert_eq!(step(&mut file), Ok((vec![], Some(vec![1]))));
    assert!(step(&mut file).unwrap_err().contains("inside a character"));
}

/// A pipe whose writer waits for an answer.
struct Silence;

impl Read for Silence {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        panic!("the parser waits for more than the query")
    }
}

#[test]
fn nothing_is_awaited_after_a_query() {
    for text in [
        "p inccnf\na 0\n",
        "p inccnf\r\n1 0\r\na 1 0\r",
        "p inccnf\n1 0 a 1 0 ",
        "p inccnf\na 1 0\na 0\n",
    ] {
        let wide = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.into(), wide, zstd::encode_all(text.as_bytes(), 1).unwrap()] {
            let mut file = open(Box::new(Cursor::new(bytes).chain(Silence))).unwrap();
            assert!(text.matches('a').all(|_| step(&mut file).unwrap().1.is_some()), "{text:?}");
        }
    }
}
