//! Occurrence lists of the irredundant clauses, for use while the clauses are detached.
//! Units are applied at once, so no listed clause ever has an assigned literal.

use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ByLit, ClauseRef, Heap, Lists, Lit, Var};
use vouchsat_engine::LocalId;

pub(super) struct Occurrences {
    /// They may still hold garbage.
    pub(super) lists: Lists<ClauseRef>,
    /// Exact.
    pub(super) counts: ByLit<u32>,
    /// The variables to try to eliminate, the cheapest on top.
    pub(super) candidates: Heap,
    /// The trail's literals before this have been applied.
    applied: usize,
}

impl Occurrences {
    /// Makes `var` a candidate, or updates its place among them.
    pub(super) fn reconsider(&mut self, var: Var, add: bool) {
        let [positive, negative] = [true, false].map(|sign| f64::from(self.counts[var.lit(sign)]));
        self.candidates.set_score(var, -(positive * negative + positive + negative));
        if add {
            self.candidates.push(var);
        }
    }

    fn forget(&mut self, literals: &[Lit]) {
        for &lit in literals {
            self.counts[lit] -= 1;
            self.reconsider(lit.var(), true);
        }
    }
}

impl<P: Proof> Solver<'_, P> {
    /// The first `applied` literals on the trail are in no irredundant clause.
    pub(super) fn list_occurrences(&mut self, applied: usize) -> Step<Occurrences> {
        let (variables, arena) = (self.trail.variables(), &self.database.arena);
        let irredundant =
            || arena.live(ClauseRef(0)).filter(|&clause| !arena.header(clause).is_redundant());
        let mut counts = ByLit::new(variables, 0);
        for clause in irredundant() {
            arena.literals(clause).iter().for_each(|&lit| counts[lit] += 1);
            self.link.pace(1)?;
        }
        let mut lists = Lists::new(variables, |lit| counts[lit]);
        for clause in irredundant() {
            arena.literals(clause).iter().for_each(|&lit| lists.push(lit, clause));
            self.link.pace(2)?;
        }
        let mut occurrences =
            Occurrences { lists, counts, candidates: Heap::new(variables), applied };
        self.apply_units(&mut occurrences).map(|()| occurrences)
    }

    /// Adds a derived clause of at least one literal.
    pub(super) fn add_listed(
        &mut self,
        occurrences: &mut Occurrences,
        literals: &[Lit],
        id: LocalId,
    ) -> Step {
        if let [unit] = *literals {
            self.link.share(id, literals, 0);
            return self.add_unit(unit, id);
        }
        let clause = self.database.arena.push(literals, id, None);
        for &lit in literals {
            self.touched[lit.var()].added = true;
            occurrences.lists.push(lit, clause);
            occurrences.counts[lit] += 1;
            occurrences.reconsider(lit.var(), false);
        }
        Ok(())
    }

    pub(super) fn discard_listed(&mut self, occurrences: &mut Occurrences, clause: ClauseRef) {
        occurrences.forget(self.database.arena.literals(clause));
        self.discard(clause);
    }

    pub(super) fn apply_units(&mut self, occurrences: &mut Occurrences) -> Step {
        let (mut old, mut rest) = (Vec::new(), Vec::new());
        while occurrences.applied < self.trail.len() {
            let unit = self.trail.at(occurrences.applied);
            occurrences.applied += 1;
            for position in
                occurrences.lists.positions(unit).chain(occurrences.lists.positions(!unit))
            {
                let clause = occurrences.lists.get(position);
                self.spend(2)?;
                if self.database.arena.header(clause).is_garbage() {
                    continue;
                }
                self.database.arena.literals(clause).clone_into(&mut old);
                if let Some(id) = self.strip_fixed(clause, &mut rest) {
                    self.rewrite(clause, &rest, id)?;
                }
                // Only literals with a value leave a clause, and their lists are not used again.
                if !self.database.arena.header(clause).is_garbage() {
                    old.retain(|&lit| self.trail.value(lit) != 0);
                }
                occurrences.forget(&old);
            }
        }
        Ok(())
    }
}
