//! The native engine on a case's clauses in random increments, under random assumptions. Each model
//! and each hint is checked here, so no peer is needed.

use super::case::Case;
use super::lane::assert_strict;
use super::{check_or_shrink, count, without_details};
use crate::support::rounds;
use fastrand::Rng;
use std::collections::HashMap;
use vouchsat_engine::{Answer, Lane, Literal, LocalId, Queries, Query, Reply, Statistics};
use vouchsat_solver::solve_queries;

struct Asker<'a> {
    checked: bool,
    random: Rng,
    all: &'a [Vec<Literal>],
    /// How many of `all` have been given.
    given: usize,
    queries_left: u32,
    assumptions: Vec<Literal>,
    withdraws: bool,
    live: HashMap<LocalId, Vec<Literal>>,
    last_id: LocalId,
    /// Each with `given` at its export.
    exports: Vec<(usize, Vec<Literal>)>,
    imports: &'a [(usize, Vec<Literal>)],
    shown: &'a [Literal],
    variables: u32,
    /// For each reply, the model or the failed assumptions.
    replies: Vec<Result<Vec<bool>, Vec<Literal>>>,
    is_open: bool,
    withdrawn: u64,
}

impl<'a> Asker<'a> {
    fn new(case: &'a Case, checked: bool, imports: &'a [(usize, Vec<Literal>)]) -> Self {
        Self {
            checked,
            random: Rng::with_seed(case.cnf.variables as u64),
            all: &case.cnf.clauses,
            given: 0,
            queries_left: 25,
            assumptions: Vec::new(),
            withdraws: false,
            live: HashMap::new(),
            last_id: 0,
            exports: Vec::new(),
            imports,
            shown: &[],
            variables: 0,
            replies: Vec::new(),
            is_open: false,
            withdrawn: 0,
        }
    }

    fn add(&mut self, literals: &[Literal]) -> LocalId {
        self.last_id += 1;
        self.live.insert(self.last_id, literals.to_vec());
        self.last_id
    }
}

impl Lane for Asker<'_> {
    fn is_checked(&self) -> bool {
        self.checked
    }

    fn is_sharing(&self) -> bool {
        true
    }

    fn derive(&mut self, literals: &[Literal], hints: &[LocalId]) -> LocalId {
        assert!(!hints.is_empty());
        assert_strict(&self.live, literals, hints);
        self.add(literals)
    }

    fn delete(&mut self, id: LocalId) {
        self.live.remove(&id).expect("the clause is not live");
    }

    fn wants(&self, length: usize, _: u32) -> bool {
        (1..8).contains(&length)
    }

    fn export(&mut self, _: LocalId, literals: &[Literal]) {
        self.exports.push((self.given, literals.to_vec()));
    }

    fn next_import(&mut self) -> Option<&[Literal]> {
        let (first, rest) = self.imports.split_first().filter(|(it, _)| it.0 <= self.given)?;
        (self.shown, self.imports) = (&first.1, rest);
        Some(self.shown)
    }

    fn import(&mut self) -> LocalId {
        self.add(self.shown)
    }

    fn poll(&mut self, _: u64) -> bool {
        false
    }

    fn conclude(&mut self, _: Answer) {
        panic!("a query gets a reply");
    }

    fn queries(&mut self) -> Option<&mut dyn Queries> {
        Some(self)
    }
}

impl Queries for Asker<'_> {
    fn next_query(&mut self, query: &mut Query) -> bool {
        assert!(!self.is_open || self.withdraws, "a query got no reply");
        self.withdrawn += u64::from(self.is_open);
        if self.queries_left == 0 {
            return false;
        }
        self.queries_left -= 1;
        let left = self.all.len() - self.given;
        let new =
            &self.all[self.given..][..[0, left / 8, left / 2, left.min(3)][self.random.usize(..4)]];
        self.given += new.len();
        query.literals = new.iter().flat_map(|clause| clause.iter().chain(&[0])).copied().collect();
        query.ids = new.iter().map(|clause| self.add(clause)).collect();
        let highest = query.literals.iter().map(|literal| literal.unsigned_abs()).max();
        self.variables = self.variables.max(highest.unwrap_or(0)).max(3);
        let literal =
            |random: &mut Rng| random.i32(1..=self.variables as i32) * (1 - 2 * random.i32(0..2));
        self.assumptions = (0..self.random.usize(..8)).map(|_| literal(&mut self.random)).collect();
        (query.variables, query.assumptions) = (self.variables, self.assumptions.clone());
        (self.withdraws, self.is_open) = (self.random.u8(..3) == 0, true);
        true
    }

    fn is_withdrawn(&mut self) -> bool {
        self.withdraws
    }

    fn reply(&mut self, reply: Reply) {
        assert!(std::mem::take(&mut self.is_open), "a query got two replies");
        self.replies.push(match reply {
            Reply::Satisfiable(model) => {
                assert_eq!(model.len(), self.variables as usize);
                let holds = |&l: &Literal| model[l.unsigned_abs() as usize - 1] == (l > 0);
                assert!(self.all[..self.given].iter().all(|clause| clause.iter().any(holds)));
                assert!(self.assumptions.iter().all(holds));
                Ok(model.to_vec())
            }
            Reply::Unsatisfiable { failed, hints } => {
                assert!(failed.iter().all(|literal| self.assumptions.contains(literal)));
                if self.checked && !failed.iter().any(|literal| failed.contains(&-literal)) {
                    assert!(!hints.is_empty());
                    assert_strict(&self.live, &Vec::from_iter(failed.iter().map(|l| -l)), hints);
                } else {
                    assert!(hints.is_empty());
                }
                Err(failed.to_vec())
            }
        });
    }
}

/// Returns the statistics, and how many queries had a model, failed assumptions, or were withdrawn.
fn ask(case: &Case) -> (Statistics, [u64; 3]) {
    let mut first = Asker::new(case, true, &[]);
    solve_queries(&case.options(0), &mut first);
    let [mut checked, mut unchecked] = [true, false].map(|is| Asker::new(case, is, &first.exports));
    let statistics = solve_queries(&case.options(1), &mut checked);
    assert_eq!(without_details(&statistics), solve_queries(&case.options(1), &mut unchecked));
    assert_eq!(checked.replies, unchecked.replies);
    let models = checked.replies.iter().flatten().count();
    let has_failed = |reply: &&Result<_, Vec<_>>| reply.as_ref().is_err_and(|it| it.len() > 1);
    let failures = checked.replies.iter().filter(has_failed).count();
    (statistics, [models as u64, failures as u64, checked.withdrawn])
}

#[test]
fn every_reply_to_a_query_holds() {
    let (mut sum, mut kinds) = (Statistics::default(), [0; 3]);
    for seed in 0..rounds("DIFFERENTIAL_FORMULAS", 400) {
        let (statistics, own) = check_or_shrink(seed, ask);
        sum += &statistics;
        kinds.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
    }
    assert!(kinds.iter().all(|&count| count > 0), "{kinds:?}");
    for (technique, what) in [("eliminate", "eliminated"), ("substitute", "substituted")] {
        assert!(count(&sum, technique, what) > 100, "{sum}");
    }
    assert!(sum.imports.taken > 0);
}
