//! The removed clauses that a model must be mended to satisfy, in the formula's own numbering.

use vouchsat_engine::Literal;

/// Each entry is a 0, the literal to make true if the clause is false, and the clause's others.
#[derive(Default)]
pub(crate) struct Extension(Vec<Literal>);

impl Extension {
    pub(crate) fn push(&mut self, witness: Literal, others: impl Iterator<Item = Literal>) {
        self.0.extend([0, witness]);
        self.0.extend(others);
    }

    /// Turns a model of the simplified formula into one of the original, latest removal first.
    pub(crate) fn extend(&self, model: &mut [bool]) {
        let place = |literal: Literal| literal.unsigned_abs() as usize - 1;
        for clause in self.0.rsplit(|&literal| literal == 0).filter(|clause| !clause.is_empty()) {
            if !clause.iter().any(|&literal| model[place(literal)] == (literal > 0)) {
                model[place(clause[0])] = clause[0] > 0;
            }
        }
    }
}
