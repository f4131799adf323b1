//! Tries four trivial strategies before any search: all variables true or all false, first to
//! last or last to first, with propagation, and with the other value where one fails.

use crate::link::Proof;
use crate::solver::{Done, Solver, Step};
use crate::state::{ClauseRef, Var};

impl<P: Proof> Solver<'_, P> {
    pub(crate) fn try_lucky_phases(&mut self) -> Step {
        if !self.options.lucky {
            return Ok(());
        }
        // Past this, a strategy gets no second value for any variable.
        let limit =
            self.statistics.other_ticks + self.options.minimum_ticks + 2 * self.database.size;
        for (forward, value) in [(true, true), (true, false), (false, false), (false, true)] {
            let last = self.trail.variables().saturating_sub(1) as u32;
            let order = Var::all(self.trail.variables())
                .map(|var| if forward { var } else { Var(last - var.0) });
            if self.assign_all(order, value, limit)? {
                self.statistics.lucky_models += 1;
                return Err(Done::Satisfied);
            }
            self.retract(0);
        }
        Ok(())
    }

    fn assign_all(
        &mut self,
        order: impl Iterator<Item = Var>,
        value: bool,
        limit: u64,
    ) -> Step<bool> {
        for var in order {
            while self.trail.is_free(var) {
                self.trail.decide(var.lit(value));
                let Some(conflict) = self.probe_propagate(ClauseRef::NONE)? else { break };
                if self.statistics.other_ticks > limit {
                    return Ok(false);
                }
                if self.trail.level() == 1 {
                    self.learn_failed_literal(conflict)?;
                    continue;
                }
                self.retract(self.trail.level() - 1);
                self.trail.decide(var.lit(!value));
                if self.probe_propagate(ClauseRef::NONE)?.is_some() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
