//! What the parser does with the claim of a solver.

use vouchsat_confirmer::confirm_claim;
use vouchsat_protocol::{Verdict, directive::Literals};
use vouchsat_signing::Key;

#[test]
fn the_confirmer_checks_the_model_against_the_formula_that_it_parsed() {
    let (key, literals) = (Key::new([1; 16]), [1, -2, 0, 2, 3, 0]);
    let mut signer = key.formula_signer();
    signer.update(Literals::of(&literals));
    let formula = signer.finish();
    let confirm = |code: u8, signed: Verdict, model: &[u8], literals: &[i32]| {
        let (certificate, count) =
            (key.sign_result(formula, signed).0, (model.len() as u32).to_le_bytes());
        let claim =
            [&[code], &certificate[..], &count, model, Literals::of(literals).0.as_flattened()]
                .concat();
        confirm_claim(&key, formula, &claim[..]).map_err(|error| error.to_string())
    };
    let [sat, unsat] = Verdict::BOTH;
    assert_eq!(confirm(10, sat, &[0, 0, 1], &literals), Ok(sat));
    assert_eq!(confirm(20, unsat, &[], &[]), Ok(unsat));
    for (refused, reason) in [
        (confirm(10, sat, &[0, 0, 0], &literals), "does not satisfy clause 2"),
        (confirm(10, sat, &[0, 1, 1], &literals), "does not satisfy clause 1"),
        (confirm(10, sat, &[0, 0], &literals), "does not satisfy clause 2"),
        (confirm(10, sat, &[0, 0, 0], &literals[..3]), "another formula"),
        (confirm(20, sat, &[], &[]), "was not made for"),
        (confirm(30, sat, &[], &[]), "was not made for"),
    ] {
        assert!(refused.as_ref().is_err_and(|error| error.contains(reason)), "{refused:?}");
    }
}
