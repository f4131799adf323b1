//! Conflict-driven clause learning, in two modes that take turns.

mod analyze;
mod decide;
mod learn;
mod lucky;
mod minimize;
mod mode;
mod reduce;
mod reorder;
mod rephase;
mod restart;
mod schedule;
mod walk;

pub(crate) use analyze::Analyzer;
pub(crate) use schedule::{Backoff, Budget, Schedule, Timer};

use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ClauseRef, propagate};
use std::convert::Infallible;

impl<P: Proof> Solver<'_, P> {
    pub(crate) fn search(&mut self) -> Step<Infallible> {
        self.try_lucky_phases()?;
        if self.options.preprocess {
            self.preprocess()?;
            self.try_lucky_phases()?;
        }
        tracing::debug!(
            variables = self.trail.variables(),
            clauses = self.database.size,
            "search begins"
        );
        loop {
            let mut ticks = 0;
            let conflict =
                propagate(&mut self.trail, &mut self.database, ClauseRef::NONE, &mut ticks);
            self.statistics.search_ticks += ticks;
            self.link.pace(ticks)?;
            let conflicts = self.statistics.conflicts;
            if let Some(conflict) = conflict {
                self.learn(conflict)?;
            } else if self.schedule.reduce.is_due(conflicts) {
                self.reduce()?;
            } else if self.is_mode_over() {
                self.switch_mode()?;
            } else if self.is_restart_due() {
                self.restart()?;
            } else if self.schedule.import.is_due(conflicts) {
                self.schedule.import.set(conflicts, self.options.import_interval);
                self.import()?;
            } else if self.schedule.reorder.is_due(conflicts) {
                self.reorder()?;
            } else if self.is_rephase_due() {
                self.rephase()?;
            } else if self.simplifier.probe.is_due(conflicts) {
                self.probe_round()?;
            } else if self.simplifier.eliminate.is_due(conflicts) {
                self.elimination_round()?;
            } else {
                self.decide()?;
            }
        }
    }
}
