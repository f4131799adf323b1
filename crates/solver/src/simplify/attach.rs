//! Detaches the clauses for a technique that rewrites many of them, and attaches them again.
//!
//! Attaching also drops the variables that are gone and closes the gaps in the numbering, so the
//! search never meets an eliminated variable and its tables stay dense.

use crate::hints::Hints;
use crate::link::Proof;
use crate::search::Analyzer;
use crate::solver::{Solver, Step};
use crate::state::{Arena, ByLit, ClauseRef, Lists, Lit, Renumbering, Var};
use vouchsat_engine::LocalId;

impl<P: Proof> Solver<'_, P> {
    /// Removes the clauses that fixed literals satisfy, and those literals from the others.
    pub(crate) fn remove_fixed(&mut self) -> Step {
        if self.trail.len() == 0 {
            return Ok(());
        }
        let cleaned = self.detach()?;
        self.attach(cleaned, |_| false)
    }

    /// At level 0, with all units propagated. Returns how many there are; no clause has their
    /// variables any more.
    pub(super) fn detach(&mut self) -> Step<usize> {
        debug_assert!(self.trail.level() == 0 && self.trail.propagated == self.trail.len());
        for lit in Lit::all(self.trail.variables()) {
            for &watch in
                self.database.watches[lit].iter().filter(|w| w.is_binary() && lit < w.blocker())
            {
                self.database.arena.push(&[lit, watch.blocker()], watch.id(), None);
            }
            self.spend(1 + self.database.watches[lit].len() as u64)?;
        }
        self.database.watches = Lists::default();
        let (mut cursor, mut literals) = (ClauseRef(0), Vec::new());
        while self.trail.len() > 0
            && let Some(clause) = self.database.arena.next_live(&mut cursor)
        {
            self.spend(1)?;
            if let Some(id) = self.strip_fixed(clause, &mut literals) {
                self.rewrite(clause, &literals, id)?;
            }
        }
        Ok(self.trail.len())
    }

    /// Deletes `clause` if it is satisfied. If it has false literals, derives it without them.
    pub(super) fn strip_fixed(
        &mut self,
        clause: ClauseRef,
        rest: &mut Vec<Lit>,
    ) -> Option<LocalId> {
        let literals = self.database.arena.literals(clause);
        if literals.iter().all(|&lit| self.trail.value(lit) == 0) {
            return None;
        }
        if literals.iter().any(|&lit| self.trail.value(lit) > 0) {
            self.discard(clause);
            return None;
        }
        rest.clear();
        rest.extend(literals.iter().filter(|&&lit| self.trail.value(lit) == 0));
        Some(self.derive_from(rest, crate::state::Conflict::Long(clause)))
    }

    /// While detached: puts the derived clause `id`, which is no longer, in the place of `clause`.
    pub(super) fn rewrite(&mut self, clause: ClauseRef, literals: &[Lit], id: LocalId) -> Step {
        match *literals {
            [] => return Err(crate::solver::Done::Refuted),
            [unit] => {
                self.discard(clause);
                self.link.share(id, literals, 0);
                return self.add_unit(unit, id);
            }
            _ => {}
        }
        let arena = &mut self.database.arena;
        if !arena.header(clause).is_redundant() || literals.len() == 2 {
            arena.literals(clause).iter().for_each(|lit| self.touched[lit.var()].removed = true);
            literals.iter().for_each(|lit| self.touched[lit.var()].added = true);
        }
        self.link.delete(arena.header(clause).id);
        arena.rewrite(clause, literals, id);
        Ok(())
    }

    /// Watches the clauses again and propagates. No clause may have a variable that `is_gone`, or
    /// one of the first `cleaned` on the trail.
    pub(crate) fn attach(&mut self, cleaned: usize, is_gone: impl Fn(Var) -> bool) -> Step {
        let is_cleaned = |var: Var| {
            !self.trail.is_free(var) && (self.trail.of(var.lit(true)).position as usize) < cleaned
        };
        let renumbering =
            Renumbering::new(self.trail.variables(), |var| !is_gone(var) && !is_cleaned(var));
        let variables = renumbering.variables;
        if variables < self.trail.variables() {
            self.renumber(&renumbering)?;
        }

        let (mut counts, mut cursor) = (ByLit::new(variables, 0), ClauseRef(0));
        self.database.size = 0;
        while let Some(clause) = self.database.arena.next_live(&mut cursor) {
            let (_, literals) = self.database.arena.clause_mut(clause);
            literals.iter_mut().for_each(|lit| *lit = renumbering.lit(*lit));
            literals[..2].iter().for_each(|&lit| counts[lit] += 1);
            self.database.size += 1;
            self.spend(1)?;
        }
        self.database.watches = Lists::new(variables, |lit| counts[lit]);
        self.watch_binaries()?;

        // Redundant clauses go last, so that reductions leave the others where they are.
        let (arena, mut redundant) = (&mut self.database.arena, Arena::default());
        arena.compact(ClauseRef(0), |arena, clause, _| {
            if arena.header(clause).is_redundant() {
                redundant.copy_from(arena, clause);
            }
            !arena.header(clause).is_redundant()
        });
        self.database.first_redundant = arena.end();
        redundant.live(ClauseRef(0)).for_each(|clause| arena.copy_from(&redundant, clause));
        cursor = ClauseRef(0);
        while let Some(clause) = self.database.arena.next_live(&mut cursor) {
            self.database.watch(clause);
            self.spend(2)?;
        }
        self.analyzer.forget_recent();
        self.simplifier.attached_at = self.statistics.search_ticks;
        self.trail.propagated = 0;
        self.propagate_units()
    }

    /// Moves the binary clauses from the arena to the watches, each once.
    fn watch_binaries(&mut self) -> Step {
        let mut cursor = ClauseRef(0);
        while let Some(clause) = self.database.arena.next_live(&mut cursor) {
            if let [first, second] = *self.database.arena.literals(clause) {
                self.database.watch_binary(first, second, self.database.arena.header(clause).id);
                self.database.arena.mark_garbage(clause);
            }
            self.spend(1)?;
        }
        for lit in Lit::all(self.trail.variables()) {
            // Both lists of a repeated clause keep the copy with the lowest ID.
            self.database.watches[lit].sort_unstable();
            let mut previous = Lit::NONE;
            self.database.watches.retain(lit, |watch| {
                let repeated = std::mem::replace(&mut previous, watch.blocker()) == watch.blocker();
                if repeated && lit < watch.blocker() {
                    self.link.delete(watch.id());
                }
                !repeated
            });
            self.spend(1 + self.database.watches[lit].len() as u64)?;
        }
        Ok(())
    }

    fn renumber(&mut self, renumbering: &Renumbering) -> Step {
        let variables = renumbering.variables;
        self.link.renumber(renumbering, &self.trail, &self.database.arena);
        self.trail.renumber(renumbering);
        self.spend(variables as u64)?;
        self.order.renumber(renumbering);
        self.phases.renumber(renumbering);
        self.touched.renumber(renumbering);
        self.marks.renumber(renumbering);
        self.analyzer = Analyzer::new(variables);
        self.hints = Hints::new(if P::ENABLED { variables } else { 0 });
        self.spend(variables as u64)
    }
}
