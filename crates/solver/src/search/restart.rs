//! Restarts: in focused mode when recent glues are worse than usual (Biere and Fröhlich 2015), in
//! stable mode by reluctant doubling (Knuth). Levels that would be decided again are kept (van der
//! Tak, Ramos and Heule 2011).

use super::schedule::{Average, Timer};
use crate::Options;
use crate::link::Proof;
use crate::solver::{Solver, Step};

/// How much worse than usual the recent glues must be.
const MARGIN: f64 = 1.1;

/// The doubling starts over once it has reached this multiple of the interval.
const LONGEST_DOUBLING: u64 = 1024;

pub(crate) struct Restarts {
    fast_glue: Average,
    slow_glue: Average,
    glue_is_high: bool,
    earliest_focused: Timer,
    next_stable: Timer,
    doubling: (u64, u64),
}

impl Restarts {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            fast_glue: Average::over(33.0),
            slow_glue: Average::over(1e5),
            glue_is_high: false,
            earliest_focused: Timer::at(options.focused_restart_interval),
            next_stable: Timer::at(options.stable_restart_interval),
            doubling: (1, 1),
        }
    }

    /// For each clause learned in focused mode.
    pub(crate) fn note_glue(&mut self, glue: u32) {
        self.fast_glue.update(glue.into());
        self.slow_glue.update(glue.into());
        self.glue_is_high = self.fast_glue.get() >= MARGIN * self.slow_glue.get();
    }

    pub(crate) fn reset_doubling(&mut self, conflicts: u64, options: &Options) {
        self.doubling = (1, 1);
        self.next_stable.set(conflicts, options.stable_restart_interval);
    }
}

impl<P: Proof> Solver<'_, P> {
    #[inline]
    pub(crate) fn is_restart_due(&self) -> bool {
        let (restarts, conflicts) = (&self.schedule.restarts, self.statistics.conflicts);
        if self.order.is_stable() {
            restarts.next_stable.is_due(conflicts)
        } else {
            restarts.glue_is_high && restarts.earliest_focused.is_due(conflicts)
        }
    }

    pub(crate) fn restart(&mut self) -> Step {
        self.statistics.restarts += 1;
        let (restarts, conflicts) = (&mut self.schedule.restarts, self.statistics.conflicts);
        if self.order.is_stable() {
            restarts.doubling = match restarts.doubling {
                (_, LONGEST_DOUBLING) => (1, 1),
                (u, v) if u & u.wrapping_neg() == v => (u + 1, 1),
                (u, v) => (u, 2 * v),
            };
            restarts
                .next_stable
                .set(conflicts, restarts.doubling.1 * self.options.stable_restart_interval);
        } else {
            let growth = u64::from((self.statistics.restarts + 9).ilog10()) - 1;
            restarts
                .earliest_focused
                .set(conflicts, self.options.focused_restart_interval + growth);
        }
        let Some(next) = self.order.next(&self.trail) else { return Ok(()) };
        let repeats = |&level: &u32| self.order.prefers(self.trail.decision(level).var(), next);
        let reused = (1..=self.trail.level()).take_while(repeats).count() as u32;
        self.statistics.reused_trails += u64::from(reused > 0);
        self.backtrack(reused);
        if self.link.is_sharing() { self.import() } else { Ok(()) }
    }
}
