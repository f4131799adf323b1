//! Random sequences of calls on `Incremental`, held against plain CaDiCaL. `AGREEMENT_ROUNDS` sets
//! their number.

use crate::api::is_inside;
use crate::support::{Sandbox, program, rounds};
use cadical_sys::{CaDiCal, Status};
use fastrand::Rng;
use vouchsat::{Callbacks, Outcome, Solver};
use vouchsat_formulas::Sequence;

/// Sequences for one process, which must end within the sandbox's patience.
const BATCH: u64 = 2000;

/// One sequence in this many is large.
const LARGE: u64 = 150;

#[derive(Debug, Default)]
struct Tally {
    models: u64,
    refutations: u64,
    with_failed_assumptions: u64,
    stopped: u64,
    learned: u64,
}

/// Stops a query when it has been asked this often, and keeps some learned clauses.
struct Listener {
    patience: u32,
    length: usize,
    learned: Vec<Vec<i32>>,
}

impl Callbacks for Listener {
    fn should_stop(&mut self) -> bool {
        self.patience = self.patience.saturating_sub(1);
        self.patience == 0
    }

    fn learned_length(&self) -> usize {
        self.length
    }

    fn learned(&mut self, clause: &[i32]) {
        assert!(clause.len() <= self.length);
        self.learned.extend((self.learned.len() < 3).then(|| clause.to_vec()));
    }
}

fn is_satisfiable(peer: &mut CaDiCal, assumptions: impl IntoIterator<Item = i32>) -> bool {
    assumptions.into_iter().for_each(|literal| peer.assume(literal));
    let status = peer.solve();
    assert_ne!(status, Status::UNKNOWN);
    status == Status::SATISFIABLE
}

fn run(seed: u64, options: &Solver, tally: &mut Tally) {
    let mut random = Rng::with_seed(seed);
    // Only the queries of a large sequence last long enough to wake a second lane.
    let (sequence, threads) = match seed % LARGE {
        0 => (Sequence::large(&mut random), random.usize(1..=4)),
        _ => (Sequence::small(&mut random), 2),
    };
    let mut solver = options.clone().threads(threads).seed(seed).incremental();
    let mut peer = CaDiCal::new();
    for (at, step) in sequence.steps.iter().enumerate() {
        let place = format!("seed {seed}, query {at}");
        for clause in &step.clauses {
            solver.add_clause(clause).expect(&place);
            clause.iter().chain(&[0]).for_each(|&literal| peer.add(literal));
        }
        let patience = if random.u8(..10) == 0 { random.u32(1..5) } else { u32::MAX };
        let length = if random.u8(..4) == 0 { random.usize(1..9) } else { 0 };
        let mut listener = Listener { patience, length, learned: Vec::new() };
        let outcome = solver.solve_with(&step.assumptions, &mut listener).expect(&place);
        let mut peer_has_model = |assumed: &[i32]| is_satisfiable(&mut peer, assumed.to_vec());
        match outcome {
            Outcome::Satisfiable { model, certificate: Some(_), .. } => {
                let holds = |literal: i32| model[literal.unsigned_abs() as usize - 1] == literal;
                assert!(sequence.is_model(at, holds), "{place}: no model");
                assert!(peer_has_model(&step.assumptions), "{place}");
                tally.models += 1;
            }
            Outcome::Unsatisfiable { failed, certificate: Some(_), .. } => {
                assert!(sequence.are_assumptions(at, &failed), "{place}: {failed:?}");
                assert!(!peer_has_model(&failed), "{place}: {failed:?} is not enough");
                tally.refutations += 1;
                tally.with_failed_assumptions += u64::from(!failed.is_empty());
            }
            Outcome::Unknown if listener.patience == 0 => tally.stopped += 1,
            other => panic!("{place}: {other:?}"),
        }
        for clause in listener.learned {
            let negation = clause.iter().map(|literal| -literal);
            assert!(!is_satisfiable(&mut peer, negation), "{place}: {clause:?} is not implied");
            tally.learned += 1;
        }
    }
}

#[test]
fn random_sequences_of_calls_agree_with_cadical() {
    let total = rounds("AGREEMENT_ROUNDS", 2 * LARGE + 1);
    for first in (0..total).step_by(BATCH as usize) {
        let sandbox = || {
            let sandbox = Sandbox::new();
            sandbox.write("first", first.to_string());
            sandbox
        };
        if is_inside(sandbox) {
            let first: u64 = std::fs::read_to_string("first").unwrap().parse().unwrap();
            let (options, mut tally) = (Solver::new().tools(program("")), Tally::default());
            (first..total.min(first + BATCH)).for_each(|seed| run(seed, &options, &mut tally));
            let Tally { models, refutations, with_failed_assumptions, stopped, learned } = tally;
            let counts = [models, refutations, with_failed_assumptions, stopped, learned];
            return assert!(first > 0 || total <= LARGE || !counts.contains(&0), "{tally:?}");
        }
    }
}
