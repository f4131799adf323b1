//! After ProbSAT (Balint and Schöning 2012): take a false clause, and flip one of its literals,
//! less likely the more clauses that breaks.

use super::assignment::{Assignment, Scores, Strategy};
use crate::state::{ByVar, Lit, Var};

/// The base of the break penalty, by clause length from 3 on. These are CaDiCaL's values, which are
/// those of Balint's thesis but for the last.
const BASES: [f64; 5] = [2.5, 2.85, 3.7, 5.1, 7.4];

pub(super) struct Probabilistic {
    /// How many clauses become false if the variable flips.
    breaks: ByVar<u32>,
    /// By that number.
    chances: [f64; 64],
}

impl Probabilistic {
    /// `by_length` picks the penalty by the clauses' length; otherwise it is mild.
    pub(super) fn new(assignment: &Assignment, by_length: bool) -> Self {
        let length = (assignment.mean_length().round() as usize).clamp(3, 7);
        let base = if by_length { BASES[length - 3] } else { 2.0 };
        let chances = std::array::from_fn(|breaks| base.powi(-(breaks as i32)));
        Self { breaks: ByVar::new(assignment.values.len(), 0), chances }
    }
}

impl Scores for Probabilistic {
    #[inline]
    fn critical(&mut self, _: u32, var: Var, rises: bool) {
        self.breaks[var] = if rises { self.breaks[var] + 1 } else { self.breaks[var] - 1 };
    }
}

impl Strategy for Probabilistic {
    #[inline]
    fn pick(&mut self, assignment: &Assignment, random: &mut fastrand::Rng) -> (Option<Var>, u64) {
        let broken = &assignment.broken;
        let literals = assignment.literals(broken[random.usize(..broken.len())]);
        let chance = |lit: &Lit| self.chances[self.breaks[lit.var()].min(63) as usize];
        let mut left = random.f64() * literals.iter().map(chance).sum::<f64>();
        let is_chosen = |lit: &&Lit| {
            left -= chance(lit);
            left <= 0.0
        };
        let lit = literals.iter().find(is_chosen).unwrap_or(&literals[0]);
        (Some(lit.var()), 2 + literals.len() as u64 / 4)
    }
}
