//! Restarts: in focused mode when recent glues are worse than usual (Biere and Fröhlich 2015), in
//! stable mode by reluctant doubling (Knuth). Levels that would be decided again are kept (van der
//! Tak, Ramos and Heule 2011).

use super::heuristics::Heuristics;
use crate::link::Counts;
use crate::options::Options;
use crate::schedule::{Average, Timer};
use crate::state::Trail;

pub(super) struct Restarts {
    recent_glue: Average,
    usual_glue: Average,
    glue_is_high: bool,
    earliest_focused: Timer,
    next_stable: Timer,
    /// The second number runs through 1, 1, 2, 1, 1, 2, 4, ...
    doubling: (u64, u64),
}

impl Restarts {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            recent_glue: Average::over(options.recent_glue_window.into()),
            usual_glue: Average::over(options.usual_glue_window.into()),
            glue_is_high: false,
            earliest_focused: Timer::at_if(options.restart, options.focused_restart_interval),
            next_stable: Timer::at_if(options.restart, options.stable_restart_interval),
            doubling: (1, 1),
        }
    }

    /// For each clause learned in focused mode.
    #[inline]
    pub(super) fn note_glue(&mut self, glue: u32, options: &Options) {
        self.recent_glue.update(glue.into());
        self.usual_glue.update(glue.into());
        self.glue_is_high =
            self.recent_glue.get() >= options.restart_margin * self.usual_glue.get();
    }

    /// For each switch of modes.
    pub(super) fn reset_doubling(&mut self, conflicts: u64, options: &Options) {
        self.doubling = (1, 1);
        self.next_stable =
            Timer::at_if(options.restart, conflicts + options.stable_restart_interval);
    }

    #[inline]
    pub(super) fn is_due(&self, stable: bool, conflicts: u64) -> bool {
        if stable {
            self.next_stable.is_due(conflicts)
        } else {
            self.glue_is_high && self.earliest_focused.is_due(conflicts)
        }
    }

    /// Keeps the first `assumed` levels. Returns false, and keeps the trail, if that is a model.
    pub(super) fn run(
        &mut self,
        trail: &mut Trail,
        assumed: u32,
        heuristics: &mut Heuristics,
        counts: &mut Counts,
        options: &Options,
    ) -> bool {
        counts.restarts += 1;
        let conflicts = counts.conflicts;
        if heuristics.is_stable() {
            self.doubling = match self.doubling {
                (_, v) if v >= options.stable_restart_limit => (1, 1),
                (u, v) if u & u.wrapping_neg() == v => (u + 1, 1),
                (u, v) => (u, 2 * v),
            };
            self.next_stable.set(conflicts, self.doubling.1 * options.stable_restart_interval);
        } else {
            let growth = u64::from((counts.restarts + 9).ilog10()) - 1;
            self.earliest_focused.set(conflicts, options.focused_restart_interval + growth);
        }
        let order = &mut heuristics.order;
        let Some(next) = order.next(trail) else { return false };
        let repeats =
            |&level: &u32| options.reuse_trail && order.prefers(trail.decision(level).var(), next);
        let reused = (assumed + 1..=trail.level()).take_while(repeats).count() as u32;
        counts.reused_trails += u64::from(reused > 0);
        heuristics.backtrack(trail, assumed + reused);
        true
    }
}
