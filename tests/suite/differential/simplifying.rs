//! Simplification with no search around it.

use super::case::{Case, formula_of};
use super::lane::TestLane;
use super::{check_or_shrink, count};
use crate::support::rounds;
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};
use vouchsat_engine::{Answer, Literal, LocalId};
use vouchsat_formulas::Cnf;
use vouchsat_solver::{Options, Outcome, Simplified, simplify, solve};

fn model_of(cnf: &Cnf, seed: u64) -> Option<Vec<bool>> {
    let mut lane = TestLane::new(cnf, true, &[]);
    let options =
        Options { seed, seed_flips: 128, preprocess: false, lucky: false, ..Options::default() };
    solve(&formula_of(cnf), &options, &mut lane);
    match lane.answer.unwrap() {
        Answer::Satisfiable(model) => Some(model),
        Answer::Unsatisfiable => None,
    }
}

/// Returns whether a model had to be mended.
fn check(case: &Case, budget: u64) -> bool {
    let (formula, mut lane) = (formula_of(&case.cnf), TestLane::new(&case.cnf, true, &[]));
    let Simplified { clauses, ids, units, reconstruction } =
        match simplify(formula_of(&case.cnf), &case.options(0), budget, &mut lane).outcome {
            Outcome::Simplified(simplified) => simplified,
            Outcome::Stopped => panic!("nobody said to stop"),
            Outcome::Refuted => {
                assert!(lane.clauses.values().any(Vec::is_empty), "no empty clause was derived");
                return false;
            }
        };
    let fixed: BTreeSet<Literal> = units.iter().map(|unit| unit.0.abs()).collect();
    let is_tidy = |clause: &[Literal]| {
        let variables: BTreeSet<Literal> = clause.iter().map(|literal| literal.abs()).collect();
        clause.len() > 1 && variables.len() == clause.len() && variables.is_disjoint(&fixed)
    };
    assert!(clauses.clauses().all(is_tidy));
    let mut rest: Vec<_> = ids.into_iter().zip(clauses.clauses().map(Vec::from)).collect();
    rest.extend(units.iter().map(|&(literal, id)| (id, vec![literal])));
    let as_sets = |all: Vec<(LocalId, Vec<Literal>)>| -> BTreeMap<_, BTreeSet<_>> {
        all.into_iter().map(|(id, clause)| (id, clause.into_iter().collect())).collect()
    };
    assert_eq!(rest.len(), lane.clauses.len(), "the checker has other clauses");
    assert_eq!(as_sets(rest.clone()), as_sets(lane.clauses.into_iter().collect()));

    let rest = Cnf { clauses: rest.into_iter().map(|(_, clause)| clause).collect(), ..case.cnf };
    let Some(mut model) = model_of(&rest, 1) else { return false };
    // Any value will do for a variable that is in no clause.
    let (used, mut random) =
        (BTreeSet::from_iter(rest.literals().iter().map(|l| l.abs())), Rng::with_seed(1));
    (1..).zip(&mut model).filter(|(x, _)| !used.contains(x)).for_each(|(_, v)| *v = random.bool());
    let needs_mending = !formula.is_satisfied_by(&model);
    reconstruction.extend(&mut model);
    assert!(formula.is_satisfied_by(&model), "the model does not extend");
    needs_mending
}

#[test]
fn what_simplification_returns_is_what_the_checker_has_and_its_models_extend() {
    let budgets = [u64::MAX, 0, 3000, 10_000, 30_000, u64::MAX].into_iter().cycle();
    let seeds = (0..rounds("DIFFERENTIAL_FORMULAS", 600)).zip(budgets);
    let mended = seeds.filter(|&(seed, budget)| check_or_shrink(seed, |case| check(case, budget)));
    assert!(mended.count() > 0);
}

#[test]
fn simplification_ends_at_its_budget_or_at_a_stop() {
    let cnf = Cnf::planted(&mut Rng::with_seed(1), 3000, 9000);
    let options = Options {
        preprocess_rounds: 3,
        preprocess_gain: 0,
        minimum_ticks: 10_000,
        ..Options::default()
    };
    let run = |budget, polls_left| {
        let mut lane = TestLane::new(&cnf, false, &[]);
        lane.polls_left = polls_left;
        simplify(formula_of(&cnf), &options, budget, &mut lane)
    };
    let [none, all] = [0, u64::MAX].map(|budget| run(budget, u64::MAX).statistics);
    assert!(count(&none, "eliminate", "calls") == 0 && count(&all, "vivify", "calls") > 0);
    for budget in [all.ticks() / 8, all.ticks() / 3, all.ticks() / 2] {
        let ticks = run(budget, u64::MAX).statistics.ticks();
        // The passes that follow the last technique cost about as much as loading.
        assert!((budget..budget + 3 * none.ticks()).contains(&ticks), "{ticks} for {budget}");
    }
    assert!(matches!(run(u64::MAX, 20).outcome, Outcome::Stopped));
}
