//! What the engine promises its lane besides answers, on formulas made for the purpose.

use super::case::formula_of;
use super::count;
use super::lane::TestLane;
use fastrand::Rng;
use vouchsat_engine::options::Catalog;
use vouchsat_engine::{Engine, Statistics, Variant};
use vouchsat_formulas::Cnf;
use vouchsat_solver::{Modes, Native, Options, is_worth_simplifying, simplify, solve};

#[test]
fn the_engine_stops_at_whichever_poll_says_so() {
    let mut cnf = Cnf::pigeons(20);
    let padding = Cnf::planted(&mut Rng::with_seed(1), 10_000, 25_000);
    let shifted = |clause: &Vec<i32>| clause.iter().map(|l| l + l.signum() * 420).collect();
    cnf.clauses.extend(padding.clauses.iter().map(shifted));
    cnf.variables += padding.variables;
    let formula = formula_of(&cnf);
    let stop_after = |polls_left| {
        let mut lane = TestLane::new(&cnf, false, &[]);
        lane.polls_left = polls_left;
        let statistics = solve(&formula, &Options::default(), &mut lane);
        assert_eq!((lane.polls_left, lane.answer), (0, None));
        (count(&statistics, "eliminate", "eliminated"), count(&statistics, "search", "conflicts"))
    };
    let stages: Vec<(u64, u64)> =
        (0..21).map(|step| stop_after(1.42f64.powi(step) as u64)).collect();
    assert!(stages.iter().any(|&(eliminated, _)| eliminated == 0), "no stop came while loading");
    assert!(
        stages.iter().any(|&(eliminated, conflicts)| eliminated > 0 && conflicts == 0),
        "nor while simplifying"
    );
    assert!(stages.iter().any(|&(_, conflicts)| conflicts > 0), "nor during search");
}

#[test]
fn equivalent_circuits_are_merged_without_search() {
    for (seed, flawed) in (0..9).zip([false, false, true].into_iter().cycle()) {
        let cnf = Cnf::miter(&mut Rng::with_seed(seed), 16, flawed);
        let formula = formula_of(&cnf);
        let mut lane = TestLane::new(&cnf, true, &[]);
        lane.polls_left = 20_000;
        let statistics = solve(&formula, &Options::default(), &mut lane);
        assert_eq!(lane.is_satisfiable(), flawed, "seed {seed}");
        // Sweeping comes later, and finds a part of these equivalences.
        let swept = count(&statistics, "sweep", "swept_equivalences");
        assert!(flawed || count(&statistics, "search", "conflicts") + swept == 0, "seed {seed}");
    }
}

#[test]
fn settings_apply_on_top_of_the_configuration() {
    let catalog = Catalog::default().with_lane_table::<Options>("engine");
    let settings = ["restart=false", "restart=true"].map(|text| catalog.parse(text).unwrap());
    let cnf = Cnf::pigeons(7);
    for number in [1, 2] {
        let focused_only = Variant { index: 2, seed: 0, settings: settings[..number].to_vec() };
        let mut lane = TestLane::new(&cnf, false, &[]);
        lane.reports = Some(Vec::new());
        Native.solve(&formula_of(&cnf), focused_only, &mut lane);
        let last = lane.reports.unwrap().pop().unwrap();
        assert!(count(&last, "search", "conflicts") > Options::default().mode_interval);
        assert_eq!(count(&last, "search", "mode_switches"), 0);
        assert_eq!(count(&last, "search", "restarts") > 0, number == 2);
    }
}

#[test]
fn each_decay_counts_only_in_a_mode_that_goes_by_it() {
    let cnf = Cnf::pigeons(7);
    let decisions = |options: &Options| {
        let mut lane = TestLane::new(&cnf, true, &[]);
        count(&solve(&formula_of(&cnf), options, &mut lane), "search", "decisions")
    };
    for (modes, focused_scores, expected) in [
        (Modes::Focused, false, [false, false]),
        (Modes::Focused, true, [true, false]),
        (Modes::Stable, true, [false, true]),
    ] {
        let base = Options { modes, focused_scores, ..Options::default() };
        let focused = Options { focused_decay: 0.5, ..base.clone() };
        let stable = Options { score_decay: 0.5, ..base.clone() };
        assert_eq!([focused, stable].map(|it| decisions(&it) != decisions(&base)), expected);
    }
}

#[test]
fn statistics_are_reported_during_a_search_and_at_its_stop() {
    let cnf = Cnf::pigeons(20);
    let mut lane = TestLane::new(&cnf, false, &[]);
    (lane.polls_left, lane.reports) = (500, Some(Vec::new()));
    let last = solve(&formula_of(&cnf), &Options::default(), &mut lane);
    let reports = lane.reports.unwrap();
    assert!(reports.len() > 3 && reports.is_sorted_by_key(Statistics::ticks));
    assert_eq!(reports.last(), Some(&last));
}

#[test]
fn a_large_formula_is_preprocessed_only_if_many_variables_will_go() {
    let options = Options { preprocess_ticks: 10_000, lucky: false, ..Options::default() };
    let random = Cnf::planted(&mut Rng::with_seed(1), 3000, 20_000);
    let mut gates = Cnf::pigeons(3);
    for (input, output) in (gates.variables..).zip(gates.variables + 1..20_000) {
        gates.clauses.extend([vec![-output, input], vec![-output, 1], vec![output, -input, -1]]);
        gates.variables = output;
    }
    for (cnf, is_worth) in [(random, false), (gates, true)] {
        let formula = formula_of(&cnf);
        assert_eq!(is_worth_simplifying(&formula, &options), is_worth);
        let lane = &mut TestLane::new(&cnf, false, &[]);
        let statistics = simplify(formula, &options, u64::MAX, lane).statistics;
        assert_eq!(count(&statistics, "eliminate", "eliminated") > 1000, is_worth);
        assert_eq!(count(&statistics, "merge", "calls"), 0);
    }
}

#[test]
fn binary_imports_have_a_bound() {
    // The imports are over variables of their own.
    let mut cnf = Cnf::pigeons(20);
    let own = cnf.variables + 1..=cnf.variables + 300;
    cnf.clauses.extend(own.clone().map(|variable| vec![variable, 1, 2]));
    cnf.variables = *own.end();
    let pairs = own.clone().flat_map(|a| (a + 1..=*own.end()).map(move |b| vec![a, b]));
    let imports: Vec<_> = pairs.map(|pair| (0, pair, Default::default())).collect();
    let binaries = cnf.clauses.iter().filter(|clause| clause.len() == 2).count() as u64;
    let mut lane = TestLane::new(&cnf, false, &imports);
    lane.polls_left = 2000;
    let (import_binaries, import_interval) = (100, 1);
    let options = Options {
        import_binaries,
        import_interval,
        preprocess: false,
        eliminate: false,
        ..Options::default()
    };
    let imports = solve(&formula_of(&cnf), &options, &mut lane).imports;
    assert!(imports.dropped > 0 && (100..=binaries + 100).contains(&imports.taken), "{imports:?}");
}
