//! The sharing decoder never panics, and what it accepts encodes to the same bytes and can be merged.
#![no_main]

use std::time::Duration;
use vouchsat_sharing::{Clauses, Exchange, Tree};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let variables = 1 << 27;
    if let Ok(clauses) = Clauses::decode(bytes, variables) {
        let mut again = Vec::new();
        clauses.encode(&mut again);
        assert_eq!(again, bytes);
    }
    let mut root = Exchange::new(Tree { rank: 0, ranks: 2 }, 2, variables);
    if let Ok(step) = root.receive(1, bytes, Duration::ZERO) {
        assert!(step.messages.iter().all(|(_, merged)| merged.len() <= bytes.len()));
    }
});
