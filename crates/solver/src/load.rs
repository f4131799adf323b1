//! Clauses from outside the engine: the formula's at the start, other lanes' during search.

use crate::link::{Fate, Proof};
use crate::solver::{Done, Solver, Step};
use crate::state::{Lit, prefetch};
use vouchsat_engine::{Formula, Literal, LocalId};

/// How many literals ahead loading asks for each of two look-ups that depend on each other.
const AHEAD: usize = 24;

impl<P: Proof> Solver<'_, P> {
    pub(crate) fn load(&mut self, formula: &Formula) -> Step {
        self.database.arena.reserve(formula.clause_count() as usize, formula.literals().len());
        let mut literals = Vec::new();
        let mut ahead = formula.literals().windows(AHEAD).skip(AHEAD);
        for (id, clause) in (1..).zip(formula.clauses()) {
            for window in ahead.by_ref().take(clause.len() + 1) {
                self.link.prefetch_fate(window[AHEAD - 1]);
                if let Fate::Active(lit) = self.link.fate(window[0]) {
                    self.trail.prefetch_value(lit);
                    prefetch(&self.marks[lit]);
                }
            }
            self.spend(clause.len() as u64 + 1)?;
            if self.translate(clause, &mut literals) {
                match self.tidy(clause.len(), &literals, id)? {
                    id if literals.len() == 1 => self.add_unit(literals[0], id)?,
                    id => drop(self.database.arena.push(&literals, id, None)),
                }
            }
        }
        self.attach(0, |_| false)
    }

    /// Takes up what other lanes have sent. The trail stays as far as the new clauses allow.
    pub(crate) fn import(&mut self) -> Step {
        let (mut clause, mut literals) = (Vec::new(), Vec::new());
        while self.link.next_import(&mut clause) {
            self.link.pace(clause.len() as u64)?;
            if !self.translate(&clause, &mut literals) {
                continue;
            }
            self.statistics.imported += 1;
            for lit in &literals {
                let imported = &mut self.touched[lit.var()].imported;
                *imported = imported.saturating_add(1);
            }
            let id = self.link.import();
            let id = self.tidy(clause.len(), &literals, id)?;
            if let [unit] = literals[..] {
                self.backtrack(0);
                self.add_unit(unit, id)?;
                self.propagate_units()?;
            } else {
                self.insert_under_trail(&mut literals, id);
            }
        }
        Ok(())
    }

    /// Puts the clause's distinct literals that are not fixed into `literals`, and the units of
    /// the false ones into the hints. Returns false for a clause that is satisfied, a tautology,
    /// or over a variable that is gone.
    fn translate(&mut self, clause: &[Literal], literals: &mut Vec<Lit>) -> bool {
        literals.clear();
        self.hints.ids.clear();
        let useful = clause.iter().all(|&literal| {
            match self.link.fate(literal) {
                Fate::Gone | Fate::True => return false,
                Fate::False(id) => self.hints.ids.push(id),
                Fate::Active(lit) if self.trail.fixed(lit) > 0 || self.marks[!lit] => return false,
                Fate::Active(lit) if self.trail.fixed(lit) < 0 => {
                    self.hints.ids.push(self.unit_id(lit))
                }
                Fate::Active(lit) if self.marks[lit] => {}
                Fate::Active(lit) => {
                    self.marks[lit] = true;
                    literals.push(lit);
                }
            }
            true
        });
        literals.iter().for_each(|&lit| self.marks[lit] = false);
        useful
    }

    /// After `translate`: derives `literals` from clause `id` if that was longer.
    fn tidy(&mut self, length: usize, literals: &[Lit], mut id: LocalId) -> Step<LocalId> {
        if literals.len() < length || literals.is_empty() {
            // A repeated false literal needs its unit once.
            self.hints.ids.sort_unstable();
            self.hints.ids.dedup();
            self.hints.ids.push(id);
            let longer = std::mem::replace(&mut id, self.link.derive(literals, &self.hints.ids));
            self.link.delete(longer);
        }
        if literals.is_empty() { Err(Done::Refuted) } else { Ok(id) }
    }

    /// Watches the two literals that become false last, and goes back to where the clause would
    /// have propagated, if there is such a level.
    fn insert_under_trail(&mut self, literals: &mut [Lit], id: LocalId) {
        let lifetime = |solver: &Self, lit: Lit| match solver.trail.value(lit) {
            -1 => solver.trail.of(lit).level,
            0 => u32::MAX - 1,
            _ => u32::MAX,
        };
        for slot in 0..2 {
            let best = (slot..literals.len()).rev().max_by_key(|&at| lifetime(self, literals[at]));
            literals.swap(slot, best.unwrap_or(slot));
        }
        // The exporter found its glue low, so it gets the second tier's one reduction to prove itself.
        let tiers = &self.schedule.tiers[usize::from(self.order.is_stable())];
        let glue = tiers.second.max(tiers.first + 1).min(literals.len() as u32 - 1);
        let reason = self.add_clause(literals, id, Some(glue));
        // Vivifying it is left to the exporter, which shares the result.
        if let Some(clause) = reason.clause() {
            self.database.arena.header_mut(clause).set_vivified(true);
        }
        let (first, level) = (literals[0], lifetime(self, literals[1]));
        let satisfied = self.trail.value(first) > 0 && self.trail.of(first).level <= level;
        if self.trail.value(literals[1]) >= 0 || satisfied {
            return;
        }
        if lifetime(self, first) == level {
            self.backtrack(level - 1);
        } else {
            self.backtrack(level);
            self.trail.assign(first, level, reason);
        }
    }
}
