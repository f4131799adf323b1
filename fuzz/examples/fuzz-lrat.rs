//! The proof reader and checker never panic, and accept no refutation of a satisfiable formula.
#![no_main]

use std::io::Cursor;
use vouchsat_parser::Dimacs;

const FORMULA: &str = "p cnf 4 6\n1 2 0\n1 -2 0\n-1 2 0\n-2 3 3 0\n-3 -4 0\n4 -4 0\n";

libfuzzer_sys::fuzz_target!(|proof: &[u8]| {
    let formula = Dimacs::new("f".into(), Box::new(FORMULA.as_bytes()), false).unwrap();
    assert!(vouchsat_lrat::verify(formula, Box::new(Cursor::new(proof.to_vec()))).is_err());
});
