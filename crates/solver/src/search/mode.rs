//! Switches between focused and stable mode (Oh 2015). A focused stretch lasts a growing number
//! of conflicts, and the stable one after it as many ticks as that took.

use super::Timer;
use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::{Modes, Options};

pub(crate) struct Mode {
    focused_end: Timer,
    /// In focused mode the ticks at its start; in stable mode those at its end.
    ticks: u64,
}

impl Mode {
    pub(crate) fn new(options: &Options) -> Self {
        match options.modes {
            Modes::Alternating => Self { focused_end: Timer::at(options.mode_interval), ticks: 0 },
            _ => Self { focused_end: Timer::at(u64::MAX), ticks: u64::MAX },
        }
    }
}

impl<P: Proof> Solver<'_, P> {
    #[inline]
    pub(crate) fn is_mode_over(&self) -> bool {
        if self.order.is_stable() {
            self.statistics.search_ticks >= self.schedule.mode.ticks
        } else {
            self.schedule.mode.focused_end.is_due(self.statistics.conflicts)
        }
    }

    pub(crate) fn switch_mode(&mut self) -> Step {
        self.backtrack(0);
        self.statistics.mode_switches += 1;
        let (mode, ticks) = (&mut self.schedule.mode, self.statistics.search_ticks);
        let stable = !self.order.is_stable();
        if stable {
            mode.ticks = 2 * ticks - mode.ticks;
            self.schedule.restarts.reset_doubling(self.statistics.conflicts, &self.options);
        } else {
            mode.ticks = ticks;
            let round = self.statistics.mode_switches / 2 + 1;
            mode.focused_end.set_growing(
                self.statistics.conflicts,
                self.options.mode_interval,
                round,
                4,
            );
        }
        self.order.set_mode(stable, self.trail.variables());
        self.spend(self.trail.variables() as u64)
    }
}
