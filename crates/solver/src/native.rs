//! The engine as a lane runs it.

use crate::incremental::solve_queries;
use crate::link::{Done, Hinted, Link, Proof, Silent};
use crate::options::{Modes, Options};
use crate::problem::{Problem, load::load};
use crate::search::Search;
use crate::simplify::Simplifier;
use vouchsat_engine::options::Table;
use vouchsat_engine::{Answer, Engine, Formula, Lane, Statistics, Variant};

pub struct Native;

impl Engine for Native {
    fn name(&self) -> &'static str {
        "native"
    }

    fn footprint(&self, formula: &Formula) -> u64 {
        let per_name = u64::from(formula.variables()) * 6;
        let per_variable = u64::from(formula.used_variables()) * 160;
        let per_clause = u64::from(formula.clause_count()) * 48;
        per_name + per_variable + per_clause + 8 * formula.literals().len() as u64
    }

    fn solve(&self, formula: &Formula, variant: Variant, lane: &mut dyn Lane) {
        solve(formula, &options_of(&variant), lane);
    }

    fn solve_queries(&self, variant: Variant, lane: &mut dyn Lane) {
        solve_queries(&options_of(&variant), lane);
    }
}

fn options_of(variant: &Variant) -> Options {
    let mut options = configuration(variant);
    options.apply(&variant.settings, None);
    options
}

/// Lanes simplify alike at the start, so that they keep the same variables and can use each other's
/// clauses.
fn configuration(&Variant { index, seed, .. }: &Variant) -> Options {
    // Later rounds through the list vary phase and order as well.
    let round = index / 8;
    let (initial_phase, reverse_order) = (round.is_multiple_of(2), round % 4 >= 2);
    let base = Options { seed, initial_phase, reverse_order, ..Options::default() };
    let flipped = Options { initial_phase: !initial_phase, ..base.clone() };
    let modes = Modes::Stable;
    match index % 8 {
        0 => base,
        1 => Options { modes, walk_effort: 100, ..flipped },
        2 => Options { modes: Modes::Focused, ..base },
        3 => Options { always_target: true, focused_restart_interval: 50, ..flipped },
        4 => Options { reverse_order: !reverse_order, vivify_effort: 400, ..base },
        5 => Options { modes, score_decay: 0.99, bump_reasons: false, ..base },
        6 => Options { eliminate: false, ..flipped },
        // Nine tenths of this lane's work is local search.
        _ if round % 2 == 1 => {
            Options { modes, rephase_interval: 100, walk_effort: 10_000, ..base }
        }
        _ => Options { modes, stable_restart_interval: 128, walk_effort: 300, ..base },
    }
}

/// Like `Native::solve`, with any options.
pub fn solve(formula: &Formula, options: &Options, lane: &mut dyn Lane) -> Statistics {
    if lane.is_checked() {
        solve_with::<Hinted>(formula, options, lane)
    } else {
        solve_with::<Silent>(formula, options, lane)
    }
}

fn solve_with<P: Proof>(formula: &Formula, options: &Options, lane: &mut dyn Lane) -> Statistics {
    let mut problem = Problem::new(Link::<P>::new(lane, u64::MAX), options);
    let mut simplifier = Simplifier::default();
    let Err(done) = load(&mut problem, formula)
        .and_then(|()| Search::new(&mut problem, options))
        .and_then(|mut search| search.run(&mut problem, &mut simplifier, options));
    let statistics = problem.link.report();
    tracing::debug!(variables = problem.trail.variables(), "search ends:\n{statistics}");
    match done {
        Done::Satisfied => {
            let mut model = problem.link.names.values(&problem.trail);
            simplifier.removed.extend(&mut model);
            problem.link.conclude(Answer::Satisfiable(model));
        }
        Done::Refuted => problem.link.conclude(Answer::Unsatisfiable),
        Done::Stopped => {}
        Done::Contradicted | Done::Withdrawn => unreachable!("there is no query"),
    }
    statistics
}
