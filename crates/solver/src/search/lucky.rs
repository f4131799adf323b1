//! Tries four trivial strategies before any search: all variables true or all false, first to
//! last or last to first, with propagation, and with the other value where one fails.

use crate::link::{Done, Proof, Step};
use crate::options::Options;
use crate::problem::Problem;
use crate::simplify::learn_failed_literal;
use crate::state::{ClauseRef, Var};

pub(super) fn try_lucky_phases(problem: &mut Problem<impl Proof>, options: &Options) -> Step {
    // Past this, a strategy gets no second value for any variable.
    let limit = problem.deadline(options.minimum_ticks + 2 * problem.database.size);
    // A strategy that fails mostly does so early. Where it does not, the others are not tried.
    let last_start = problem.deadline(options.minimum_ticks / 2 + problem.database.size / 16);
    for (forward, value) in [(true, true), (true, false), (false, false), (false, true)] {
        let last = problem.trail.variables().saturating_sub(1) as u32;
        let order = Var::all(problem.trail.variables())
            .map(|var| if forward { var } else { Var(last - var.0) });
        if assign_all(problem, order, value, limit)? {
            problem.counts().lucky_models += 1;
            return Err(Done::Satisfied);
        }
        problem.retract(0);
        if problem.link.meter.ticks > last_start {
            break;
        }
    }
    Ok(())
}

fn assign_all(
    problem: &mut Problem<impl Proof>,
    order: impl Iterator<Item = Var>,
    value: bool,
    limit: u64,
) -> Step<bool> {
    for var in order {
        while problem.trail.is_free(var) {
            problem.trail.decide(var.lit(value));
            let Some(conflict) = problem.propagate(ClauseRef::NONE)? else { break };
            if problem.link.meter.ticks > limit {
                return Ok(false);
            }
            if problem.trail.level() == 1 {
                problem.counts().lucky_units += 1;
                learn_failed_literal(problem, conflict)?;
                continue;
            }
            problem.retract(problem.trail.level() - 1);
            problem.trail.decide(var.lit(!value));
            if problem.propagate(ClauseRef::NONE)?.is_some() {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
