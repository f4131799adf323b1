//! Now and then, orders the variables by how many short clauses they occur in, in both signs.

use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ByLit, ByVar, ClauseRef, Lit, Var};

impl<P: Proof> Solver<'_, P> {
    pub(crate) fn reorder(&mut self) -> Step {
        self.statistics.reorderings += 1;
        let delay = self.options.reorder_interval.saturating_mul(self.statistics.reorderings);
        self.schedule.reorder.set(self.statistics.conflicts, delay);
        self.backtrack(0);

        let (variables, arena) = (self.trail.variables(), &self.database.arena);
        let mut by_literal = ByLit::new(variables, 0f32);
        for lit in Lit::all(variables) {
            by_literal[lit] = self.database.binaries(lit).count() as f32;
        }
        for clause in
            arena.live(ClauseRef(0)).filter(|&clause| !arena.header(clause).is_redundant())
        {
            let literals = arena.literals(clause);
            let weight = 0.5f32.powi(literals.len().min(100) as i32 - 2);
            literals.iter().for_each(|&lit| by_literal[lit] += weight);
            self.link.pace(1)?;
        }
        let mut weights = ByVar::new(variables, 0f32);
        for var in Var::all(variables) {
            let (positive, negative) = (by_literal[var.lit(true)], by_literal[var.lit(false)]);
            weights[var] = positive.max(negative) + 2.0 * positive.min(negative);
        }
        self.order.reweigh(&weights);
        self.spend(self.database.size)
    }
}
