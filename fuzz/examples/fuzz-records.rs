//! The parser of an incremental job never panics, and certifies no answer without evidence: here no
//! model exists, and no checker has signed a refutation.
#![no_main]

use vouchsat_confirmer::attend;
use vouchsat_parser::Key;
use vouchsat_protocol::directive::Literals;
use vouchsat_protocol::record::{CLAUSES, MODEL, QUERY, REFUTATION, send};

const FORMULA: &[i32] = &[1, 2, 0, 1, -2, 0, -1, 3, 0, -1, -3, 0];

libfuzzer_sys::fuzz_target!(|input: (Vec<(u8, &[u8])>, &[u8])| {
    let (mut requests, mut out) = (Vec::new(), Vec::new());
    send(&mut requests, CLAUSES, Literals::of(FORMULA).0.as_flattened()).unwrap();
    for (tag, bytes) in input.0 {
        send(&mut requests, [CLAUSES, QUERY, MODEL, REFUTATION][usize::from(tag % 4)], bytes)
            .unwrap();
    }
    requests.extend(input.1);
    let _ = attend(Key::new([1; 16]), None, &requests[..], &mut out);
    assert_eq!(out.len(), 24, "more than the greeting");
});
