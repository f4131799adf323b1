//! The checker against docs/protocol.md, byte for byte.

use std::io::{ErrorKind, Read};
use vouchsat_checker::{Checker, Refusal, Rules, Served, serve};
use vouchsat_protocol::directive::Directive::{self, *};
use vouchsat_protocol::directive::{Ids, Literals};
use vouchsat_protocol::{MAX_VARIABLES, Signature, Verdict};
use vouchsat_signing::Key;

/// Clauses 1 to 4; without the last, satisfied by 1 and 2.
const SQUARE: &[i32] = &[1, 2, 0, 1, -2, 0, -1, 2, 0, -1, -2, 0];
const RULES: Rules = Rules { check_model: true, lenient: false };

/// S(F) of `SQUARE`, and the signature of its clause 5, `1`: computed apart from our code.
const SIGNATURES: [&str; 2] =
    ["c13cb2e1a646ca2d93ce11e875fed45b", "0a315bebd168db359305890ef38567eb"];

fn key() -> Key {
    Key::new(*b"sixteen key byte")
}

fn signature_of(literals: &[i32]) -> Signature {
    let mut signer = key().formula_signer();
    signer.update(Literals::of(literals));
    signer.finish()
}

fn opening(literals: &[i32]) -> [Directive<'_>; 4] {
    let (front, back) = literals.split_at(literals.len() / 3);
    [
        Init { variables: 900, formula: signature_of(literals) },
        Load(Literals::of(front)),
        Load(Literals::of(back)),
        EndLoad,
    ]
}

fn loaded(literals: &[i32], rules: Rules) -> Checker {
    let mut checker = Checker::new(key(), rules);
    opening(literals)
        .into_iter()
        .for_each(|directive| assert_eq!(checker.apply(directive), Ok(None)));
    checker
}

fn produce<'a>(id: u64, literals: &'a [i32], hints: &'a [u64]) -> Directive<'a> {
    Produce { id, literals: Literals::of(literals), hints: Ids::of(hints), share: false }
}

fn import<'a>(id: u64, literals: &'a [i32], formula: &[i32]) -> Directive<'a> {
    let literals = Literals::of(literals);
    Import { id, literals, signature: key().sign_clause(id, literals, signature_of(formula)) }
}

fn delete(ids: &[u64]) -> Directive<'_> {
    Delete(Ids::of(ids))
}

fn model(entries: &[i32]) -> Directive<'_> {
    ValidateSat(Literals::of(entries))
}

/// The last directive's result; those before it must be accepted.
fn last(mut checker: Checker, directives: &[Directive]) -> Result<Option<Signature>, Refusal> {
    let (&last, before) = directives.split_last().unwrap();
    before.iter().for_each(|&directive| assert!(checker.apply(directive).is_ok(), "{directive:?}"));
    let result = checker.apply(last);
    if result.is_err() {
        for later in [delete(&[]), ValidateUnsat, opening(SQUARE)[0]] {
            assert_eq!(checker.apply(later), Err(Refusal::WrongState), "a refusal is final");
        }
    }
    result
}

fn encoded(directives: &[Directive]) -> Vec<u8> {
    let mut bytes = Vec::new();
    directives.iter().for_each(|directive| directive.encode(&mut bytes));
    bytes
}

fn served(input: &[u8], until_loaded: bool) -> (Vec<u8>, Option<Served>) {
    let mut answers = Vec::new();
    let end = serve(&mut Checker::new(key(), RULES), input, &mut answers, "", until_loaded);
    (answers, end.ok())
}

#[test]
fn a_refutation_is_answered_and_signed() {
    assert_eq!(signature_of(SQUARE).to_string(), SIGNATURES[0]);
    let shared = b"a\x05\0\0\0\0\0\0\0\x01\0\0\0\x01\0\0\0\x02\0\0\0\x01\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0\x01";
    let rest = encoded(&[
        delete(&[1, 2]),
        produce(6, &[], &[5, 3, 4]),
        ValidateUnsat,
        Terminate,
        ValidateUnsat,
    ]);
    let (answers, end) = served(&[&encoded(&opening(SQUARE))[..], shared, &rest].concat(), false);
    let clause = vouchsat_protocol::parse_hex(SIGNATURES[1]).unwrap();
    let certificate = key().sign_result(signature_of(SQUARE), Verdict::Unsatisfiable).0;
    assert_eq!(
        (answers, end),
        ([&b"AAA"[..], &clause, b"AAA", &certificate, b"A"].concat(), Some(Served::Ended))
    );
}

#[test]
fn a_refusal_has_zeros_for_a_signature_and_bad_bytes_end_the_stream() {
    let open = encoded(&opening(SQUARE));
    let after = |bytes: &[u8]| served(&[&open, bytes].concat(), false);
    assert_eq!(after(b"VT"), ([&b"AAE"[..], &[0; 16], b"A"].concat(), Some(Served::Ended)));
    assert_eq!(after(b""), (b"AA".into(), Some(Served::Ended)));
    assert_eq!(after(b"d\xff\xff\xff\x7f"), (b"AA".into(), None));
    let mut bad_share = encoded(&[produce(5, &[1], &[1, 2])]);
    *bad_share.last_mut().unwrap() = 2;
    for malformed in [&b"?"[..], b"d\xff\xff\xff\xff", &bad_share] {
        assert_eq!(after(malformed), (b"AAE".into(), None));
    }
    assert_eq!(served(&open, true), (b"AA".into(), Some(Served::Loaded)));
    assert_eq!(served(b"E", true), (b"E".into(), Some(Served::Ended)));
}

#[test]
fn a_directive_may_be_longer_than_the_buffer() {
    let hints = [vec![1; 100_000], vec![2]].concat();
    let input =
        [encoded(&opening(SQUARE)), encoded(&[produce(5, &[1], &hints), produce(6, &[1], &hints)])]
            .concat();
    assert_eq!(served(&input, false).0, b"AAAA");
}

#[test]
fn sound_steps_are_accepted() {
    const FAR: u64 = u64::MAX;
    let refuted = Ok(Some(key().sign_result(signature_of(SQUARE), Verdict::Unsatisfiable)));
    for steps in [
        &[
            import(FAR, &[1], SQUARE),
            delete(&[1, 2]),
            produce(1, &[], &[FAR, 3, 4]),
            delete(&[1, FAR]),
        ][..],
        &[produce(5, &[1], &[1, 3, 1, 2, 77]), produce(6, &[], &[5, 1, 3, 4])],
        &[produce(5, &[1, 1], &[1, 2]), produce(6, &[900, -900], &[]), produce(7, &[], &[5, 3, 4])],
        &[import(5, &[], SQUARE)],
    ] {
        assert_eq!(last(loaded(SQUARE, RULES), &[steps, &[ValidateUnsat]].concat()), refuted);
    }
    assert!(last(loaded(&[1, 0, 0], RULES), &[ValidateUnsat]).is_ok());
    let satisfied = Ok(Some(key().sign_result(signature_of(&SQUARE[..9]), Verdict::Satisfiable)));
    for entries in [&[1, 2, -3][..], &[0, 2], &[]] {
        assert_eq!(
            last(loaded(&SQUARE[..9], RULES), &[delete(&[1]), model(entries), model(entries)]),
            satisfied
        );
    }
}

#[test]
fn unsound_steps_are_refused_for_good() {
    use Refusal::*;
    for (steps, refusal) in [
        (&[produce(5, &[1], &[1, 2]), ValidateUnsat][..], NotRefuted),
        (&[produce(5, &[], &[])], NoConflict),
        (&[produce(5, &[1], &[1])], NoConflict),
        (&[produce(5, &[], &[1, 2])], NotUnit(1)),
        (&[produce(5, &[1], &[0])], UnknownClause(0)),
        (&[delete(&[2]), produce(5, &[1], &[1, 2])], UnknownClause(2)),
        (&[delete(&[2, 2])], UnknownClause(2)),
        (&[produce(4, &[1], &[1, 2])], IdInUse(4)),
        (&[produce(0, &[1], &[1, 2])], IdInUse(0)),
        (&[produce(5, &[1, 901], &[1, 2])], LiteralRange(901)),
        (&[produce(5, &[1, 0], &[1, 2])], LiteralRange(0)),
        (&[produce(5, &[i32::MIN], &[])], LiteralRange(i32::MIN)),
        (&[import(5, &[901], SQUARE)], LiteralRange(901)),
        (&[import(5, &[], &SQUARE[..9])], ClauseSignature),
        (&[import(5, &[1], SQUARE), import(5, &[1], SQUARE)], IdInUse(5)),
        (&[delete(&[4]), model(&[1, 2])], Unsatisfied(4)),
        (&[model(&[0, 0])], Unsatisfied(4)),
        (&[model(&[1, -1])], ModelEntry(2)),
        (&[Load(Literals::of(&[0]))], WrongState),
        (&[EndLoad], WrongState),
    ] {
        assert_eq!(last(loaded(SQUARE, RULES), steps), Err(refusal), "{steps:?}");
    }
    assert_eq!(last(loaded(&[], Rules::default()), &[model(&[])]), Err(ModelsOff));
}

#[test]
fn lenient_allows_only_the_same_clause_again() {
    let again = |literals| {
        last(
            loaded(SQUARE, Rules { lenient: true, ..RULES }),
            &[import(5, &[1], SQUARE), import(5, literals, SQUARE)],
        )
    };
    assert_eq!([again(&[1]), again(&[2])], [Ok(None), Err(Refusal::IdInUse(5))]);
}

#[test]
fn nothing_is_signed_before_the_formula_has_matched() {
    use Refusal::*;
    let init = |variables, literals| Init { variables, formula: signature_of(literals) };
    let (load, too_many) = (|literals| Load(Literals::of(literals)), MAX_VARIABLES as i32 + 1);
    for (steps, refusal) in [
        (&[init(2, &SQUARE[..9]), load(SQUARE), EndLoad][..], FormulaSignature),
        (&[init(2, &SQUARE[..11]), load(&SQUARE[..11]), EndLoad], UnclosedClause),
        (&[init(2, SQUARE), load(SQUARE), produce(5, &[1], &[1, 2])], WrongState),
        (&[init(1, SQUARE), load(SQUARE)], LiteralRange(2)),
        (&[init(-1, SQUARE)], VariableCount(-1)),
        (&[init(too_many, SQUARE)], VariableCount(too_many)),
        (&[init(too_many - 1, SQUARE), init(2, SQUARE)], WrongState),
        (&[load(SQUARE)], WrongState),
    ] {
        assert_eq!(last(Checker::new(key(), RULES), steps), Err(refusal), "{steps:?}");
    }
}

#[test]
fn a_model_is_completed_only_where_it_has_to_be() {
    let check = |formula, entries| last(loaded(formula, RULES), &[model(entries)]).map(drop);
    assert_eq!(check(&[1, 2, 0], &[-1, -2]), Err(Refusal::Unsatisfied(1)));
    assert_eq!(check(&[1, 2, 0, -1, 0], &[0, 2]), Ok(()));
    assert_eq!(check(&[1, -2, 0, -1, 0], &[0, -2]), Ok(()));
}

/// Fails once, and then ends.
struct Hiccup(Option<ErrorKind>);

impl Read for Hiccup {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        self.0.take().map_or(Ok(0), |kind| Err(kind.into()))
    }
}

#[test]
fn reading_goes_on_after_an_interruption_and_after_no_other_error() {
    let after = |kind| {
        let (input, mut answers) = (Hiccup(Some(kind)).chain(&b"T"[..]), Vec::new());
        serve(&mut Checker::new(key(), RULES), input, &mut answers, "", false).map(|_| answers).ok()
    };
    assert_eq!([after(ErrorKind::Interrupted), after(ErrorKind::Other)], [Some(b"A".into()), None]);
}
