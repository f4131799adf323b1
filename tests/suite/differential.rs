//! The native engine on random formulas with random options, against the checker, a strict reading
//! of its hints, its own unchecked search, and CaDiCaL. `DIFFERENTIAL_FORMULAS` sets how many.

use crate::support::{KEY, rounds};
use fastrand::Rng;
use std::collections::{HashMap, HashSet};
use vouchsat_checker::{Checker, Rules};
use vouchsat_engine::{Answer, Formula, Lane, Literal, LocalId};
use vouchsat_formulas::Cnf;
use vouchsat_protocol::directive::{Directive, Ids, Literals};
use vouchsat_protocol::{ClauseId, Signature};
use vouchsat_signing::Key;
use vouchsat_solver::{Modes, Options, Statistics, solve};

type Shared = (ClauseId, Vec<Literal>, Signature);

/// A lane with its checker in the same thread.
struct TestLane {
    checker: Option<Checker>,
    clauses: HashMap<LocalId, Vec<Literal>>,
    last_id: LocalId,
    exports: Vec<Shared>,
    imports: Vec<Shared>,
    shown: Option<Shared>,
    random: Rng,
    polls_left: u64,
    answer: Option<Answer>,
}

impl TestLane {
    fn new(cnf: &Cnf, checked: bool, imports: &[Shared]) -> Self {
        let (key, literals) = (Key::new(KEY), cnf.literals());
        let mut signer = key.formula_signer();
        signer.update(Literals::of(&literals));
        let mut lane = Self {
            checker: checked
                .then(|| Checker::new(key, Rules { check_model: true, lenient: false })),
            clauses: (1..).zip(cnf.clauses.iter().cloned()).collect(),
            last_id: cnf.clauses.len() as LocalId,
            exports: Vec::new(),
            imports: imports.iter().rev().cloned().collect(),
            shown: None,
            random: Rng::with_seed(1),
            polls_left: u64::MAX,
            answer: None,
        };
        lane.apply(Directive::Init { variables: cnf.variables, formula: signer.finish() });
        lane.apply(Directive::Load(Literals::of(&literals)));
        lane.apply(Directive::EndLoad);
        lane
    }

    fn apply(&mut self, directive: Directive) -> Signature {
        self.checker
            .as_mut()
            .and_then(|checker| checker.apply(directive).unwrap())
            .unwrap_or_default()
    }

    fn produce(
        &mut self,
        id: ClauseId,
        literals: &[Literal],
        hints: &[ClauseId],
        share: bool,
    ) -> Signature {
        self.apply(Directive::Produce {
            id,
            literals: Literals::of(literals),
            hints: Ids::of(hints),
            share,
        })
    }

    fn add(&mut self, literals: &[Literal], hints: &[ClauseId]) -> LocalId {
        self.last_id += 1;
        self.produce(self.last_id.into(), literals, hints, false);
        self.clauses.insert(self.last_id, literals.to_vec());
        self.last_id
    }

    /// Each hint has exactly one open literal, and the last has none.
    fn assert_strict(&self, literals: &[Literal], hints: &[LocalId]) {
        let mut falsified: HashSet<Literal> = literals.iter().copied().collect();
        assert!(
            falsified.len() == literals.len() && !literals.iter().any(|l| falsified.contains(&-l))
        );
        for (at, hint) in hints.iter().enumerate() {
            let open: Vec<Literal> =
                self.clauses[hint].iter().copied().filter(|l| !falsified.contains(l)).collect();
            assert_eq!(open.len(), usize::from(at + 1 < hints.len()), "hint {at} of {hints:?}");
            assert!(
                open.iter().all(|&unit| falsified.insert(-unit)),
                "hint {at} of {hints:?} is satisfied"
            );
        }
    }
}

impl Lane for TestLane {
    fn is_checked(&self) -> bool {
        self.checker.is_some()
    }

    fn is_sharing(&self) -> bool {
        true
    }

    fn derive(&mut self, literals: &[Literal], hints: &[LocalId]) -> LocalId {
        let id = self.add(literals, &hints.iter().map(|&hint| hint.into()).collect::<Vec<_>>());
        if self.is_checked() {
            self.assert_strict(literals, hints);
        }
        id
    }

    fn delete(&mut self, id: LocalId) {
        self.apply(Directive::Delete(Ids::of(&[id.into()])));
    }

    fn wants(&self, length: usize, _: u32) -> bool {
        (1..8).contains(&length)
    }

    fn export(&mut self, id: LocalId, literals: &[Literal]) {
        let name = 1 << 62 | self.exports.len() as u64;
        let signature = self.produce(name, literals, &[id.into()], true);
        self.apply(Directive::Delete(Ids::of(&[name])));
        self.exports.push((name, literals.to_vec(), signature));
    }

    fn next_import(&mut self) -> Option<&[Literal]> {
        self.shown = if self.random.bool() { self.imports.pop() } else { None };
        self.shown.as_ref().map(|shown| &shown.1[..])
    }

    fn import(&mut self) -> LocalId {
        let (id, literals, signature) = self.shown.take().unwrap();
        self.apply(Directive::Import { id, literals: Literals::of(&literals), signature });
        let local = self.add(&literals, &[id]);
        self.apply(Directive::Delete(Ids::of(&[id])));
        local
    }

    fn poll(&mut self, _: u64) -> bool {
        self.polls_left =
            self.polls_left.checked_sub(1).expect("the engine went on after the stop");
        self.polls_left == 0
    }

    fn conclude(&mut self, answer: Answer) {
        match &answer {
            Answer::Satisfiable(values) => {
                let model: Vec<Literal> =
                    (1..).zip(values).map(|(x, &value)| if value { x } else { -x }).collect();
                self.apply(Directive::ValidateSat(Literals::of(&model)))
            }
            Answer::Unsatisfiable => self.apply(Directive::ValidateUnsat),
        };
        self.answer = Some(answer);
    }
}

fn any_formula(random: &mut Rng) -> Cnf {
    let variables = random.i32(20..90);
    match random.u8(..20) {
        0..2 => Cnf::untidy(random, variables / 4),
        2 => Cnf::pigeons(random.i32(2..6)),
        3..9 => Cnf::random(random, variables, variables as usize * 44 / 10),
        _ => Cnf::circuits(random),
    }
}

fn any_options(random: &mut Rng) -> Options {
    let mut interval = || if random.u8(..6) == 0 { 1 << 30 } else { random.u64(1..12) };
    let intervals: [u64; 8] = std::array::from_fn(|_| interval());
    let mut effort = || [0, 2, 100, 1000, 1000][random.usize(..5)];
    let efforts: [u64; 8] = std::array::from_fn(|_| effort());
    Options {
        seed: random.u64(..3),
        modes: [Modes::Alternating, Modes::Alternating, Modes::Focused, Modes::Stable]
            [random.usize(..4)],
        initial_phase: random.bool(),
        reverse_order: random.bool(),
        always_target: random.bool(),
        score_decay: [0.001, 0.95][random.usize(..2)],
        lucky: random.u8(..8) == 0,
        shrink: random.bool(),
        bump_reasons: random.bool(),
        chronological_levels: [0, 1, 100][random.usize(..3)],
        mode_interval: intervals[0],
        focused_restart_interval: intervals[1],
        stable_restart_interval: intervals[2],
        reduce_interval: intervals[3],
        reorder_interval: intervals[4],
        rephase_interval: intervals[5],
        probe_interval: intervals[6],
        eliminate_interval: intervals[7],
        import_interval: random.u64(1..8),
        preprocess: random.bool(),
        minimum_ticks: 20_000,
        ticks_per_pass: random.u64(..3),
        walk_effort: efforts[0],
        congruence_effort: efforts[1],
        probe_effort: efforts[2],
        transitive_effort: efforts[3],
        vivify_effort: efforts[4],
        subsume_effort: efforts[5],
        eliminate_effort: efforts[6],
        sweep_effort: efforts[7],
        eliminate_bound: random.usize(..17),
    }
}

fn is_satisfiable(lane: &TestLane) -> bool {
    lane.answer.as_ref().unwrap() != &Answer::Unsatisfiable
}

/// Solves twice, the second time with the first's exports, and returns the second's statistics.
fn compare(seed: u64) -> Statistics {
    let random = &mut Rng::with_seed(seed);
    let cnf = any_formula(random);
    let formula = Formula::new(cnf.variables as u32, cnf.literals()).unwrap();
    let mut first = TestLane::new(&cnf, true, &[]);
    solve(&formula, any_options(random), &mut first);

    let options = any_options(random);
    let [mut checked, mut unchecked] =
        [true, false].map(|checked| TestLane::new(&cnf, checked, &first.exports));
    let statistics = solve(&formula, options.clone(), &mut checked);
    assert_eq!(statistics, solve(&formula, options, &mut unchecked), "hints changed the search");
    assert_eq!(checked.answer, unchecked.answer);
    assert_eq!(is_satisfiable(&checked), is_satisfiable(&first));

    if let Ok(cadical) = vouchsat_runtime::engine_named("cadical") {
        let mut peer = TestLane::new(&cnf, false, &[]);
        cadical.solve(&formula, Default::default(), &mut peer);
        assert_eq!(is_satisfiable(&peer), is_satisfiable(&first));
    }
    statistics
}

#[test]
fn every_technique_fires_and_is_accepted() {
    let mut fired = HashMap::<String, bool>::new();
    for seed in 0..rounds("DIFFERENTIAL_FORMULAS", 1500) {
        let statistics =
            std::panic::catch_unwind(|| compare(seed)).unwrap_or_else(|_| panic!("seed {seed}"));
        // By way of `Debug`, so that a new counter cannot be forgotten here.
        for (name, count) in
            format!("{statistics:#?}").lines().filter_map(|line| line.split_once(": "))
        {
            *fired.entry(name.trim().into()).or_default() |= count != "0,";
        }
    }
    assert!(fired.len() > 25);
    fired.retain(|_, fired| !*fired);
    assert!(fired.is_empty(), "never happened: {:?}", fired.keys());
}

#[test]
fn the_engine_stops_at_whichever_poll_says_so() {
    let mut cnf = Cnf::pigeons(20);
    let padding = Cnf::planted(&mut Rng::with_seed(1), 10_000, 25_000);
    let shifted = |clause: &Vec<i32>| clause.iter().map(|l| l + l.signum() * 420).collect();
    cnf.clauses.extend(padding.clauses.iter().map(shifted));
    cnf.variables += padding.variables;
    let formula = Formula::new(cnf.variables as u32, cnf.literals()).unwrap();
    let stop_after = |polls_left| {
        let mut lane = TestLane { polls_left, ..TestLane::new(&cnf, false, &[]) };
        let statistics = solve(&formula, Options::default(), &mut lane);
        assert_eq!((lane.polls_left, lane.answer), (0, None));
        statistics
    };
    let stages: Vec<Statistics> =
        (0..21).map(|step| stop_after(1.42f64.powi(step) as u64)).collect();
    assert!(stages.iter().any(|stage| stage.eliminated == 0), "no stop came while loading");
    assert!(
        stages.iter().any(|stage| stage.eliminated > 0 && stage.conflicts == 0),
        "nor while simplifying"
    );
    assert!(stages.iter().any(|stage| stage.conflicts > 0), "nor during search");
}

#[test]
fn equivalent_circuits_are_merged_without_search() {
    for (seed, flawed) in (0..9).zip([false, false, true].into_iter().cycle()) {
        let cnf = Cnf::miter(&mut Rng::with_seed(seed), 16, flawed);
        let formula = Formula::new(cnf.variables as u32, cnf.literals()).unwrap();
        let mut lane = TestLane { polls_left: 20_000, ..TestLane::new(&cnf, true, &[]) };
        let statistics = solve(&formula, Options::default(), &mut lane);
        assert_eq!(is_satisfiable(&lane), flawed, "seed {seed}");
        // Sweeping comes later, and finds a part of these equivalences.
        assert!(flawed || statistics.conflicts + statistics.swept_equivalences == 0, "seed {seed}");
    }
}
