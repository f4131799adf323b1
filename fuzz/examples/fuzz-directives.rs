//! The checker never panics, and never certifies that a satisfiable formula has no model.
#![no_main]

use vouchsat_checker::{Checker, Rules, serve};
use vouchsat_parser::Key;
use vouchsat_protocol::Verdict;
use vouchsat_protocol::directive::{Directive, Literals};

const FORMULA: &[i32] = &[1, 2, 0, 1, -2, 0, -1, 2, 0, -2, 3, 3, 0, -3, -4, 0, 4, -4, 0];

libfuzzer_sys::fuzz_target!(|input: (bool, bool, &[u8])| {
    let (key, (loaded, lenient, bytes)) = (Key::new([1; 16]), input);
    let mut signer = key.formula_signer();
    signer.update(Literals::of(FORMULA));
    let (formula, mut stream, mut answers) = (signer.finish(), Vec::new(), Vec::new());
    if loaded {
        let init = Directive::Init { variables: 1000, formula };
        for directive in [init, Directive::Load(Literals::of(FORMULA)), Directive::EndLoad] {
            directive.encode(&mut stream);
        }
    }
    stream.extend(bytes.iter().chain(b"V"));
    let mut checker = Checker::new(key, Rules { check_model: true, lenient });
    let _ = serve(&mut checker, &stream[..], &mut answers, "", false);
    let forbidden = key.sign_result(formula, Verdict::Unsatisfiable).0;
    assert!(!answers.windows(16).any(|window| window == forbidden));
});
