//! Resets the saved phases in a fixed cycle (Biere and Fleury 2020): to the best ones, to what
//! local search makes of them, and in between to all true or all false.

use super::walk::Walker;
use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::ClauseRef;

impl<P: Proof> Solver<'_, P> {
    #[inline]
    pub(crate) fn is_rephase_due(&self) -> bool {
        (self.order.is_stable() || self.options.always_target)
            && self.schedule.rephase.is_due(self.statistics.conflicts)
    }

    pub(crate) fn rephase(&mut self) -> Step {
        self.backtrack(0);
        match self.statistics.rephasings % 6 {
            0 | 3 => self.phases.restore_best(),
            1 | 4 => self.walk()?,
            turn => {
                self.phases.saved.as_mut_slice().fill(self.options.initial_phase == (turn == 5))
            }
        }
        self.phases.reset_target();
        self.statistics.rephasings += 1;
        let (conflicts, round) = (self.statistics.conflicts, self.statistics.rephasings);
        self.schedule.rephase.set_growing(conflicts, self.options.rephase_interval, round, 3);
        Ok(())
    }

    fn walk(&mut self) -> Step {
        let ticks =
            self.schedule.walk.grant(self.options.walk_effort, &self.options, &self.statistics);
        // Setting up takes a pass over the clauses.
        if ticks <= self.database.size / 2 {
            return Ok(());
        }
        self.warm_up()?;
        let mut walker =
            Walker::new(&self.database, &self.trail, &self.phases.saved, &mut self.link)?;
        let (saved, varied) = (&mut self.phases.saved, self.statistics.rephasings % 6 == 1);
        self.statistics.flips +=
            walker.run(ticks, varied, saved, &mut self.random, &mut self.link)?;
        self.spend(ticks)
    }

    /// Local search is poor at following long chains of implications, so it starts from an
    /// assignment that propagation has made, ignoring conflicts (Cai and Zhang 2021).
    fn warm_up(&mut self) -> Step {
        while let Some(var) = self.order.next(&self.trail) {
            self.trail.decide(var.lit(self.phase(var)));
            while self.probe_propagate(ClauseRef::NONE)?.is_some() {}
        }
        self.backtrack(0);
        Ok(())
    }
}
