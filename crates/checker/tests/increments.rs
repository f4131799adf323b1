//! Checkers that are given different increments, and each other's clauses, sign only what their own
//! clauses imply.

use fastrand::Rng;
use vouchsat_checker::{Checker, Refusal, Rules};
use vouchsat_formulas::Cnf;
use vouchsat_protocol::directive::{Directive, Ids, Literals};
use vouchsat_protocol::{Signature, Verdict};
use vouchsat_signing::Key;

const VARIABLES: i32 = 4;

fn key() -> Key {
    Key::new([7; 16])
}

fn signature_of(literals: &[i32]) -> Signature {
    let mut signer = key().formula_signer();
    signer.update(Literals::of(literals));
    signer.finish()
}

/// A checker, brought back after each refusal to where it was.
struct Subject {
    checker: Checker,
    accepted: Vec<u8>,
    cnf: Cnf,
}

impl Subject {
    fn new() -> Self {
        let mut accepted = Vec::new();
        Directive::Init { variables: VARIABLES, formula: signature_of(&[]) }.encode(&mut accepted);
        Directive::EndLoad.encode(&mut accepted);
        let cnf = Cnf { variables: VARIABLES, clauses: Vec::new() };
        Self { checker: replay(&accepted), accepted, cnf }
    }

    fn apply(&mut self, directive: Directive) -> Result<Option<Signature>, Refusal> {
        let result = self.checker.apply(directive);
        match result {
            Ok(_) => directive.encode(&mut self.accepted),
            Err(_) => self.checker = replay(&self.accepted),
        }
        result
    }

    fn extend(&mut self, ids: &[u64], literals: &[i32]) -> Result<(), Refusal> {
        self.apply(Directive::Extend(Ids::of(ids), Literals::of(literals)))?;
        let clauses = literals.split_inclusive(|&literal| literal == 0);
        self.cnf.clauses.extend(clauses.map(|clause| clause[..clause.len() - 1].to_vec()));
        Ok(())
    }

    fn produce(&mut self, id: u64, literals: &[i32], hints: &[u64]) -> Option<Signature> {
        let (literals, hints) = (Literals::of(literals), Ids::of(hints));
        self.apply(Directive::Produce { id, literals, hints, share: true }).ok()?
    }

    fn import(
        &mut self,
        under: u32,
        id: u64,
        clause: &[i32],
        signature: Signature,
    ) -> Result<(), Refusal> {
        self.apply(Directive::ImportUnder(under))?;
        self.apply(Directive::Import { id, literals: Literals::of(clause), signature }).map(drop)
    }

    fn implies(&self, clause: &[i32]) -> bool {
        let mut cnf = self.cnf.clone();
        cnf.clauses.extend(clause.iter().map(|literal| vec![-literal]));
        !cnf.is_satisfiable_by_brute_force()
    }
}

fn replay(mut bytes: &[u8]) -> Checker {
    let mut checker = Checker::new(key(), Rules { check_model: true, lenient: false });
    while let Ok((directive, rest)) = Directive::decode(bytes) {
        checker.apply(directive).unwrap();
        bytes = rest;
    }
    checker
}

fn any_clause(random: &mut Rng, longest: usize) -> Vec<i32> {
    let length = random.usize(..=longest);
    (0..length).map(|_| random.i32(1..=VARIABLES) * [1, -1][random.usize(..2)]).collect()
}

#[test]
fn whatever_is_signed_or_imported_is_implied_by_the_checkers_own_increments() {
    let (mut signed_count, mut imports, mut refutations) = (0, [0; 2], 0);
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let job: Vec<Vec<i32>> = (0..8)
            .map(|_| [any_clause(random, 2), vec![random.i32(1..=VARIABLES), 0]].concat())
            .collect();
        let (mut subjects, mut signed) = ([(); 3].map(|()| Subject::new()), Vec::new());
        for _ in 0..300 {
            let (subject, id) = (&mut subjects[random.usize(..3)], random.u64(..16));
            let (reached, formula) =
                (subject.cnf.clauses.len(), signature_of(&subject.cnf.literals()));
            match random.u8(..20) {
                0 | 1 if reached < job.len() => _ = subject.extend(&[id], &job[reached]),
                2 if random.u8(..4) == 0 => {
                    _ = subject.extend(&[id], &[any_clause(random, 2), vec![0]].concat())
                }
                3 => _ = subject.apply(Directive::Delete(Ids::of(&[id]))),
                4 => {
                    if let Ok(certificate) = subject.apply(Directive::ValidateUnsat) {
                        assert!(subject.implies(&[]), "seed {seed}");
                        assert_eq!(
                            certificate,
                            Some(key().sign_result(formula, Verdict::Unsatisfiable))
                        );
                        refutations += 1;
                    }
                }
                5..10 if !signed.is_empty() => {
                    let (under, id, clause, signature): &(u32, _, Vec<_>, _) =
                        &signed[random.usize(..signed.len())];
                    let under = if random.bool() { *under } else { random.u32(..8) };
                    if subject.import(under, *id, clause, *signature).is_ok() {
                        assert!(subject.implies(clause), "seed {seed}: imported {clause:?}");
                        imports[usize::from((under as usize) < reached)] += 1;
                    }
                }
                _ => {
                    let hints: Vec<u64> = (0..random.u8(..4)).map(|_| random.u64(..16)).collect();
                    let clause = any_clause(random, 3);
                    if let Some(signature) = subject.produce(id, &clause, &hints) {
                        assert!(subject.implies(&clause), "seed {seed}: signed {clause:?}");
                        assert_eq!(
                            signature,
                            key().sign_clause(id, Literals::of(&clause), formula)
                        );
                        signed_count += u32::from(!Subject::new().implies(&clause));
                        signed.push((reached as u32, id, clause, signature));
                    }
                }
            }
        }
    }
    let counts = [signed_count, imports[0], imports[1], refutations];
    assert!(counts.iter().all(|&count| count >= 50), "too little was accepted: {counts:?}");
}

#[test]
fn a_clause_is_imported_from_the_past_but_not_from_the_future() {
    let [mut ahead, mut behind] = [(); 2].map(|()| Subject::new());
    ahead.extend(&[1], &[1, 2, 0]).and(behind.extend(&[9], &[1, 2, 0])).unwrap();
    ahead.extend(&[2], &[-2, 0]).unwrap();
    let (unit, wider) =
        (ahead.produce(3, &[1], &[2, 1]).unwrap(), behind.produce(4, &[1, 2, 3], &[9]).unwrap());
    assert_eq!(behind.import(2, 3, &[1], unit), Err(Refusal::LaterIncrement(2)));
    assert_eq!(behind.import(1, 3, &[1], unit), Err(Refusal::ClauseSignature));
    assert_eq!(ahead.import(1, 4, &[1, 2, 3], wider), Ok(()));
    behind.extend(&[8], &[-2, 0]).unwrap();
    assert_eq!(behind.import(2, 3, &[1], unit), Ok(()));
}

#[test]
fn an_increment_is_whole_clauses_with_an_unused_id_each() {
    let mut subject = Subject::new();
    for (ids, literals) in [
        (&[1][..], &[1][..]),
        (&[], &[1]),
        (&[1], &[1, 0, 2]),
        (&[1, 2], &[1, 0]),
        (&[1], &[0, 0]),
        (&[1], &[]),
    ] {
        assert_eq!(
            subject.extend(ids, literals),
            Err(Refusal::UnclosedClause),
            "{ids:?} {literals:?}"
        );
    }
    assert_eq!(subject.extend(&[1, 1], &[1, 0, 2, 0]), Err(Refusal::IdInUse(1)));
    assert_eq!(subject.extend(&[1], &[5, 0]), Err(Refusal::LiteralRange(5)));
    assert_eq!(subject.extend(&[], &[]), Ok(()));
}

#[test]
fn no_model_is_certified_after_an_increment() {
    let (mut subject, model) = (Subject::new(), Directive::ValidateSat(Literals::of(&[-1])));
    assert!(subject.apply(model).is_ok());
    subject.extend(&[1], &[1, 0]).unwrap();
    assert_eq!(subject.apply(model), Err(Refusal::ModelsOff));
}
