//! The checker never panics, and never certifies that a satisfiable formula has no model,
//! whatever increments come after it.
#![no_main]

use vouchsat_checker::{Checker, Rules, serve};
use vouchsat_parser::Key;
use vouchsat_protocol::directive::{Directive, Ids, Literals};
use vouchsat_protocol::{Verdict, record::ANSWER_ID};

const FORMULA: &[i32] = &[1, 2, 0, 1, -2, 0, -1, 2, 0, -2, 3, 3, 0, -3, -4, 0, 4, -4, 0];

libfuzzer_sys::fuzz_target!(|input: (bool, bool, Option<u8>, &[u8])| {
    let (key, (loaded, lenient, hint, bytes)) = (Key::new([1; 16]), input);
    let mut signer = key.formula_signer();
    signer.update(Literals::of(FORMULA));
    let (formula, mut stream, mut answers) = (signer.finish(), Vec::new(), Vec::new());
    if loaded {
        let init = Directive::Init { variables: 1000, formula };
        for directive in [init, Directive::Load(Literals::of(FORMULA)), Directive::EndLoad] {
            directive.encode(&mut stream);
        }
    }
    stream.extend(bytes);
    // A refutation is asked for as by a one-shot job, or as by a query.
    let (literals, hints) = (Literals::of(&[]), Vec::from_iter(hint.map(u64::from)));
    let answer =
        Directive::Produce { id: ANSWER_ID, literals, hints: Ids::of(&hints), share: true };
    hint.map_or(Directive::ValidateUnsat, |_| answer).encode(&mut stream);
    let mut checker = Checker::new(key, Rules { check_model: true, lenient });
    let _ = serve(&mut checker, &stream[..], &mut answers, "", false);
    let certificate = key.sign_result(formula, Verdict::Unsatisfiable);
    for forbidden in [certificate, key.sign_clause(ANSWER_ID, literals, formula)] {
        assert!(!answers.windows(16).any(|window| window == forbidden.0));
    }
});
