//! The engine as a lane runs it.

use crate::incremental::solve_queries;
use crate::link::{Done, Hinted, Link, Proof, Silent};
use crate::options::{Options, options_of};
use crate::problem::{Problem, load::load};
use crate::search::Search;
use crate::simplify::Simplifier;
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
        solve(formula, &options_of(&variant, lane.is_sharing()), lane);
    }

    fn solve_queries(&self, variant: Variant, lane: &mut dyn Lane) {
        // The first lane has most queries to itself.
        solve_queries(&options_of(&variant, false), lane);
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
