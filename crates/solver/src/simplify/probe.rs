//! Failed-literal probing: assume a literal, and if that ends in a conflict, learn a unit.
//! A literal is tried if it implies another through a binary clause.

use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ByLit, ClauseRef, Conflict, Lit};

impl<P: Proof> Solver<'_, P> {
    pub(super) fn probe_failed_literals(&mut self) -> Step {
        let budget = &mut self.simplifier.failed_literals;
        let ticks = budget.grant(self.options.probe_effort, &self.options, &self.statistics);
        let (deadline, literals) = (self.deadline(ticks), 2 * self.trail.variables());
        // A literal that a successful probe implied cannot fail itself.
        let mut implied = ByLit::new(self.trail.variables(), false);
        for _ in 0..literals {
            if self.is_past(deadline) {
                break;
            }
            self.simplifier.next_probe = (self.simplifier.next_probe + 1) % literals;
            let probe = Lit(self.simplifier.next_probe as u32);
            self.spend(1)?;
            let has_binary = |lit| self.database.binaries(lit).next().is_some();
            if implied[probe] || !has_binary(!probe) {
                continue;
            }
            while self.trail.value(probe) == 0 {
                self.trail.decide(probe);
                let Some(conflict) = self.probe_propagate(ClauseRef::NONE)? else {
                    self.order.backtrack(&mut self.trail, 0, |lit| implied[lit] = true);
                    break;
                };
                self.learn_failed_literal(conflict)?;
            }
        }
        Ok(())
    }

    /// For a conflict on level 1: learns the negation of its first unique implication point.
    pub(crate) fn learn_failed_literal(&mut self, conflict: Conflict) -> Step {
        let (trail, arena, marks) = (&self.trail, &self.database.arena, &mut self.marks);
        let open_up = |literals: &[Lit], marks: &mut ByLit<bool>| {
            let on_level =
                literals.iter().filter(|&&lit| trail.value(lit) < 0 && trail.of(lit).level > 0);
            on_level.filter(|&&lit| !std::mem::replace(&mut marks[lit], true)).count()
        };
        let (mut open, mut position) = (open_up(conflict.literals(arena), marks), trail.len());
        let unit = loop {
            position -= 1;
            let lit = !trail.at(position);
            if std::mem::take(&mut marks[lit]) {
                if open == 1 {
                    break lit;
                }
                open = open - 1 + open_up(trail.of(lit).reason.literals(arena), marks);
            }
        };
        self.statistics.failed_literals += 1;
        let id = self.derive_from(&[unit], conflict);
        self.retract(0);
        self.learn_unit(unit, id)
    }
}
