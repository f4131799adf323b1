//! Clauses and queries for tests, and the plain way to judge the answers.

use crate::support::{Run, Sandbox};
use fastrand::Rng;
use std::collections::BTreeSet;
use vouchsat_formulas::{Clause, Cnf};

/// All lanes and ranks get each query at once.
pub const EAGER: &str = "--set wake_after=0 --set start_after=0";

#[derive(Debug, PartialEq)]
pub enum Said {
    Model(Vec<i32>),
    Failed(Vec<i32>),
}

/// Each query's assumptions, after the clauses that come before it.
pub struct Script(pub Vec<(Vec<Clause>, Vec<i32>)>);

impl Script {
    /// Few enough variables for brute force. More of them come as it goes on.
    pub fn random(random: &mut Rng, queries: i32) -> Self {
        let step = |number: i32| {
            let variables = 4 + 7 * number / queries;
            let some = |random: &mut Rng, count: usize| -> Vec<i32> {
                (0..count).map(|_| random.i32(1..=variables) * [1, -1][random.usize(..2)]).collect()
            };
            let count = if number == 0 || random.bool() { random.usize(1..7) } else { 0 };
            let clause = |_| {
                let length = [1, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 4, 4, 4, 4][random.usize(..16)];
                some(random, length)
            };
            let (clauses, length) = ((0..count).map(clause).collect(), random.usize(..5));
            (clauses, some(random, length))
        };
        Self((0..queries).map(step).collect())
    }

    /// For each number of holes, pigeons of their own who need a hole only under an assumption. The
    /// answers are unsatisfiable with it and satisfiable without, in turn.
    pub fn pigeons(holes: &[i32]) -> Self {
        let (mut steps, mut last) = (Vec::new(), 0);
        for cnf in holes.iter().map(|&holes| Cnf::pigeons(holes)) {
            let switch = last + cnf.variables + 1;
            let moved = |clause: &Clause| -> Clause {
                let guard = (clause[0] > 0).then_some(-switch);
                clause
                    .iter()
                    .map(|literal| literal + last * literal.signum())
                    .chain(guard)
                    .collect()
            };
            steps.extend([
                (cnf.clauses.iter().map(moved).collect(), vec![switch]),
                (vec![], vec![]),
            ]);
            last = switch;
        }
        Self(steps)
    }

    pub fn icnf(&self) -> String {
        let step = |(clauses, assumptions): &(Vec<Clause>, Vec<i32>)| {
            clauses.iter().map(|clause| line("", clause)).collect::<String>()
                + &line("a ", assumptions)
        };
        format!("p inccnf\n{}", self.0.iter().map(step).collect::<String>())
    }

    /// A sandbox with this as `f.icnf`.
    pub fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("f.icnf", self.icnf());
        sandbox
    }

    /// Panics unless each of the first queries has a true answer. Without brute force, only the
    /// queries of `pigeons` can be refuted.
    #[track_caller]
    pub fn judge(&self, answers: &[Said]) {
        assert!(answers.len() <= self.0.len());
        let mut cnf = Cnf::default();
        for (number, ((clauses, assumptions), said)) in self.0.iter().zip(answers).enumerate() {
            cnf.clauses.extend_from_slice(clauses);
            cnf.variables = clauses
                .iter()
                .flatten()
                .chain(assumptions)
                .map(|it| it.abs())
                .fold(cnf.variables, i32::max);
            let under = |units: &[i32]| Cnf {
                clauses: cnf
                    .clauses
                    .iter()
                    .cloned()
                    .chain(units.iter().map(|&it| vec![it]))
                    .collect(),
                ..cnf
            };
            let is_true = match said {
                Said::Model(model) => under(assumptions).is_satisfied_by(model),
                Said::Failed(failed) if cnf.variables > 12 => {
                    failed == assumptions && number % 2 == 0
                }
                Said::Failed(failed) => {
                    let (mut assumed, distinct) = (assumptions.iter(), BTreeSet::from_iter(failed));
                    failed.iter().all(|literal| assumed.any(|other| other == literal))
                        && distinct.len() == failed.len()
                        && !under(failed).is_satisfiable_by_brute_force()
                }
            };
            assert!(is_true, "query {}: {said:?} for\n{}", number + 1, self.icnf());
        }
    }

    /// `run` has a true answer to each query and the status of the last, and all is confirmed.
    #[track_caller]
    pub fn assert_answered(&self, sandbox: &Sandbox, run: &Run) {
        let answers = answers(&run.stdout);
        let status = match answers.last() {
            _ if run.line.contains(" -np ") => 0,
            Some(Said::Model(_)) => 10,
            _ => 20,
        };
        assert!(run.status == Some(status) && run.verdicts().len() == self.0.len(), "{run:#?}");
        self.judge(&answers);
        if !run.line.contains("--no-check") {
            self.assert_confirmed(sandbox, &run.stdout);
        }
    }

    #[track_caller]
    pub fn assert_confirmed(&self, sandbox: &Sandbox, output: &str) {
        sandbox.write("out", output);
        let verified = format!("VERIFIED ANSWERS {}", self.0.len());
        sandbox.run("vouchsat-confirm --answers out f.icnf").assert(0, &verified);
    }
}

pub fn line(start: &str, literals: &[i32]) -> String {
    format!("{start}{}0\n", literals.iter().map(|it| format!("{it} ")).collect::<String>())
}

pub fn answers(output: &str) -> Vec<Said> {
    let mut answers = Vec::new();
    for line in output.lines() {
        let literals =
            || line.split(' ').skip(1).map(|it| it.parse().unwrap()).filter(|&it: &i32| it != 0);
        match (line, answers.last_mut()) {
            ("s SATISFIABLE", _) => answers.push(Said::Model(Vec::new())),
            ("s UNSATISFIABLE", _) => answers.push(Said::Failed(Vec::new())),
            (_, Some(Said::Model(model))) if line.starts_with("v ") => model.extend(literals()),
            (_, Some(Said::Failed(failed))) if line.starts_with("f ") => failed.extend(literals()),
            _ => assert!(line.starts_with("c ") || line == "s UNKNOWN", "{line:?} in {output}"),
        }
    }
    answers
}
