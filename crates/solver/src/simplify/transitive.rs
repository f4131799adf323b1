//! Transitive reduction: deletes a binary clause if the other binary clauses give its implication.

use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{Lit, Watch};

impl<P: Proof> Solver<'_, P> {
    pub(super) fn reduce_transitive(&mut self) -> Step {
        let budget = &mut self.simplifier.transitive;
        let ticks = budget.grant(self.options.transitive_effort, &self.options, &self.statistics);
        let (deadline, literals) = (self.deadline(ticks), 2 * self.trail.variables());
        let (mut clauses, mut reached) = (Vec::new(), Vec::new());
        for _ in 0..literals {
            self.simplifier.next_transitive = (self.simplifier.next_transitive + 1) % literals;
            let lit = Lit(self.simplifier.next_transitive as u32);
            clauses.clear();
            clauses.extend(self.database.binaries(lit).filter(|watch| lit < watch.blocker()));
            self.spend(1)?;
            for &watch in &clauses {
                if self.is_past(deadline) {
                    return Ok(());
                }
                let other = watch.blocker();
                if self.has_detour(lit, other, &mut reached)? {
                    self.statistics.transitive_clauses += 1;
                    self.database.watches.remove(lit, |found| found == watch);
                    self.database
                        .watches
                        .remove(other, |found| found == Watch::binary(lit, watch.id()));
                    self.link.delete(watch.id());
                    [lit, other].iter().for_each(|lit| self.touched[lit.var()].removed = true);
                }
            }
        }
        Ok(())
    }

    /// Whether `goal` follows from the negation of `start` without the clause of these two.
    fn has_detour(&mut self, start: Lit, goal: Lit, reached: &mut Vec<Lit>) -> Step<bool> {
        const MAX_REACHED: usize = 1000;
        reached.clear();
        reached.push(!start);
        self.marks[!start] = true;
        let (mut next, mut ticks) = (0, 0);
        while next < reached.len().min(MAX_REACHED) && !self.marks[goal] {
            let falsified = !reached[next];
            ticks += 1 + self.database.watches[falsified].len() as u64 / 8;
            for implied in self.database.binaries(falsified).map(Watch::blocker) {
                let itself =
                    [falsified, implied] == [start, goal] || [falsified, implied] == [goal, start];
                if !itself && !std::mem::replace(&mut self.marks[implied], true) {
                    reached.push(implied);
                }
            }
            next += 1;
        }
        let found = self.marks[goal];
        reached.iter().for_each(|&lit| self.marks[lit] = false);
        self.spend(ticks).map(|()| found)
    }
}
