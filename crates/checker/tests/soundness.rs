//! Whatever the checker is sent, in whatever order, what it signs is true of the formula.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::cell::Cell;
use vouchsat_checker::{Checker, Rules};
use vouchsat_protocol::directive::{Directive, Ids, Literals};
use vouchsat_protocol::{Signature, Verdict};
use vouchsat_signing::Key;

const VARIABLES: i32 = 4;

#[derive(Clone, Debug)]
enum Action {
    Init,
    /// The formula itself, or other literals.
    Load(Option<Vec<i32>>),
    EndLoad,
    Produce(u64, Vec<i32>, Vec<u64>),
    /// With the signature of one of the clauses signed so far; with its ID and literals, or these.
    Import(usize, Option<(u64, Vec<i32>)>),
    Delete(u64),
    Unsat,
    Sat(Vec<i32>),
}

fn clause(shortest: usize) -> impl Strategy<Value = Vec<i32>> {
    vec((1..=VARIABLES, any::<bool>()).prop_map(|(x, sign)| if sign { x } else { -x }), shortest..4)
}

fn action() -> impl Strategy<Value = Action> {
    let id = || prop_oneof![9 => 0..14u64, 1 => (0..2u64).prop_map(|k| u64::MAX - k)];
    let model = vec(-1..=1, 0..=VARIABLES as usize)
        .prop_map(|signs| (1..).zip(signs).map(|(x, s)| x * s).collect());
    prop_oneof![
        1 => Just(Action::Init),
        1 => proptest::option::of(vec(-VARIABLES..=VARIABLES, 0..4)).prop_map(Action::Load),
        1 => Just(Action::EndLoad),
        30 => (id(), clause(0), vec(id(), 0..4)).prop_map(|(id, lits, hints)| Action::Produce(id, lits, hints)),
        3 => (any::<usize>(), proptest::option::of((id(), clause(0)))).prop_map(|(n, other)| Action::Import(n, other)),
        2 => id().prop_map(Action::Delete),
        2 => Just(Action::Unsat),
        2 => model.prop_map(Action::Sat),
    ]
}

/// Whether some assignment satisfies `formula` and falsifies `clause`.
fn has_counterexample(formula: &[Vec<i32>], clause: &[i32]) -> bool {
    (0..1 << VARIABLES).any(|bits: i32| {
        let holds =
            |clause: &[i32]| clause.iter().any(|l| (bits >> (l.abs() - 1) & 1 == 1) == (*l > 0));
        formula.iter().all(|clause| holds(clause)) && !holds(clause)
    })
}

struct Trial<'a> {
    formula: &'a [Vec<i32>],
    signed: Vec<(u64, Vec<i32>, Signature)>,
    /// How many proper clauses, refutations and models were signed.
    counts: &'a [Cell<u32>; 3],
}

impl Trial<'_> {
    /// Returns whether the checker accepts, and holds each signature against brute force.
    fn apply(&mut self, checker: &mut Checker, action: &Action) -> bool {
        let flat: Vec<i32> =
            self.formula.iter().flat_map(|clause| clause.iter().copied().chain([0])).collect();
        let mut signer = key().formula_signer();
        signer.update(Literals::of(&flat));
        let (formula, known) = (signer.finish(), self.signed.clone());
        let directive = match action {
            Action::Init => Directive::Init { variables: VARIABLES, formula },
            Action::Load(other) => Directive::Load(Literals::of(other.as_ref().unwrap_or(&flat))),
            Action::EndLoad => Directive::EndLoad,
            Action::Produce(id, literals, hints) => Directive::Produce {
                id: *id,
                literals: Literals::of(literals),
                hints: Ids::of(hints),
                share: true,
            },
            Action::Import(_, _) if known.is_empty() => return false,
            Action::Import(pick, other) => {
                let (id, literals, signature) = &known[pick % known.len()];
                let (id, literals) =
                    other.as_ref().map_or((id, literals), |(id, literals)| (id, literals));
                Directive::Import {
                    id: *id,
                    literals: Literals::of(literals),
                    signature: *signature,
                }
            }
            Action::Delete(id) => Directive::Delete(Ids::of(std::slice::from_ref(id))),
            Action::Unsat => Directive::ValidateUnsat,
            Action::Sat(model) => Directive::ValidateSat(Literals::of(model)),
        };
        let result = checker.apply(directive);
        match (action, result) {
            (Action::Produce(id, literals, _), Ok(Some(signature))) => {
                assert!(!has_counterexample(self.formula, literals), "signed {literals:?}");
                self.counts[0].update(|count| count + u32::from(has_counterexample(&[], literals)));
                self.signed.push((*id, literals.clone(), signature));
            }
            (_, Ok(Some(certificate))) => {
                let satisfiable = has_counterexample(self.formula, &[]);
                assert_eq!(
                    certificate,
                    key().sign_result(formula, Verdict::BOTH[usize::from(!satisfiable)])
                );
                self.counts[1 + usize::from(satisfiable)].update(|count| count + 1);
            }
            _ => {}
        }
        result.is_ok()
    }
}

fn key() -> Key {
    Key::new([7; 16])
}

#[test]
fn whatever_gets_signed_is_implied() {
    let config = Config {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let cases = (vec(clause(1), 0..13), 0..6usize, vec(action(), 0..120), any::<bool>());
    let counts = Default::default();
    let result = TestRunner::new(config).run(&cases, |(formula, opened, actions, lenient)| {
        let mut trial = Trial { formula: &formula, signed: Vec::new(), counts: &counts };
        let fresh = || Checker::new(key(), Rules { check_model: true, lenient });
        // One checker gets every action. After a refusal it is of no more interest, so a second
        // one is brought back to where it was, and goes on.
        let (mut strict, mut forgiven, mut accepted) = (fresh(), fresh(), Vec::new());
        for action in
            [Action::Init, Action::Load(None), Action::EndLoad].iter().take(opened).chain(&actions)
        {
            trial.apply(&mut strict, action);
            if trial.apply(&mut forgiven, action) {
                accepted.push(action.clone());
            } else {
                forgiven = fresh();
                let mut replay = Trial { signed: Vec::new(), counts: &Default::default(), ..trial };
                accepted.iter().for_each(|action| _ = replay.apply(&mut forgiven, action));
            }
        }
        Ok(())
    });
    result.unwrap();
    assert!(counts.iter().all(|count| count.get() >= 10), "too little was signed: {counts:?}");
}
