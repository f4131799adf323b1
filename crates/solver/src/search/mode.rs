//! Switches between focused and stable mode, since formulas with models gain from long stretches
//! without restarts (Oh 2015). A focused stretch lasts a growing number of conflicts, and the stable
//! one after it as many ticks as that took, or a share of them.

use super::heuristics::Heuristics;
use crate::link::{Link, Meter, Proof, Step};
use crate::options::{Modes, Options};
use crate::schedule::Timer;
use crate::state::Trail;

pub(super) struct Mode {
    focused_end: Timer,
    /// In focused mode the search ticks at its start; in stable mode those at its end.
    ticks: u64,
}

impl Mode {
    pub(super) fn new(options: &Options) -> Self {
        let alternates = options.modes == Modes::Alternating;
        let focused_end = Timer::at_if(alternates, options.mode_interval);
        Self { focused_end, ticks: if alternates { 0 } else { u64::MAX } }
    }

    #[inline]
    pub(super) fn is_over(&self, stable: bool, meter: &Meter) -> bool {
        if stable {
            meter.search_ticks >= self.ticks
        } else {
            self.focused_end.is_due(meter.counts.conflicts)
        }
    }

    pub(super) fn switch(
        &mut self,
        trail: &mut Trail,
        heuristics: &mut Heuristics,
        link: &mut Link<impl Proof>,
        options: &Options,
    ) -> Step {
        heuristics.backtrack(trail, 0);
        let (counts, ticks) = (&mut link.meter.counts, link.meter.search_ticks);
        counts.mode_switches += 1;
        let stable = !heuristics.is_stable();
        if stable {
            self.ticks = ticks + (ticks - self.ticks) * options.stable_percent / 100;
        } else {
            self.ticks = ticks;
            let round = counts.mode_switches / 2 + 1;
            self.focused_end.set_growing(counts.conflicts, options.mode_interval, round, 4);
        }
        heuristics.set_mode(stable, trail.variables(), options);
        link.spend(trail.variables() as u64)
    }
}
