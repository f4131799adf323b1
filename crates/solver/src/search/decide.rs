//! Picks the next decision.

use crate::link::Proof;
use crate::solver::{Done, Solver, Step};
use crate::state::Var;

impl<P: Proof> Solver<'_, P> {
    #[inline]
    pub(crate) fn decide(&mut self) -> Step {
        let var = self.random_variable().or_else(|| self.order.next(&self.trail));
        let var = var.ok_or(Done::Satisfied)?;
        self.statistics.decisions += 1;
        self.trail.decide(var.lit(self.phase(var)));
        Ok(())
    }

    #[inline]
    pub(crate) fn phase(&self, var: Var) -> bool {
        if self.order.is_stable() || self.options.always_target {
            return self.phases.target[var];
        }
        // Two focused stretches in eight ignore the saved phases, to leave a barren region.
        match self.statistics.mode_switches / 2 % 8 {
            1 => self.options.initial_phase,
            3 => !self.options.initial_phase,
            _ => self.phases.saved[var],
        }
    }

    /// Focused mode can circle in one part of the formula, so now and then it decides at random
    /// for a few conflicts.
    #[inline]
    fn random_variable(&mut self) -> Option<Var> {
        let (schedule, conflicts) = (&mut self.schedule, self.statistics.conflicts);
        if self.order.is_stable() {
            return None;
        }
        if schedule.random_start.is_due(conflicts) && self.trail.level() <= 1 {
            schedule.random_runs += 1;
            let growth = (schedule.random_runs as f64 + 9.0).log10();
            schedule.random_end.set(conflicts, (10.0 * growth) as u64);
            schedule.random_start.set_growing(
                conflicts,
                self.options.mode_interval / 2,
                schedule.random_runs,
                1,
            );
        }
        if schedule.random_end.is_due(conflicts) || self.trail.variables() == 0 {
            return None;
        }
        let variables = self.trail.variables() as u32;
        (0..16).map(|_| Var(self.random.u32(..variables))).find(|&var| self.trail.is_free(var))
    }
}
