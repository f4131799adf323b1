//! Proves a short clause by propagation and a few case splits. This gives congruence closure its
//! hints without any proof logic per kind of gate, and a conjecture that is wrong just fails.

use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ClauseRef, Lit, Reason, Var};
use vouchsat_engine::LocalId;

impl<P: Proof> Solver<'_, P> {
    /// At level 0: adds the clause of `first` and `second`, which may be the same literal, if it
    /// follows by splitting on `cases`. Returns whether the clause holds now.
    pub(super) fn prove(&mut self, first: Lit, second: Lit, cases: &[Var]) -> Step<bool> {
        if first == !second || self.trail.value(first) > 0 || self.trail.value(second) > 0 {
            return Ok(true);
        }
        let mut clause: Vec<Lit> =
            [first, second].into_iter().filter(|&lit| self.trail.value(lit) == 0).collect();
        clause.dedup();
        let Some((&lit, rest)) = clause.split_first() else { return Ok(false) };
        // Both go on one level before any propagation, which then meets the conflict early.
        self.trail.decide(!lit);
        rest.iter().for_each(|&other| self.trail.assign(!other, 1, Reason::DECISION));
        let proved = self.refute(&mut clause, cases)?;
        self.retract(0);
        match (proved, &clause[..]) {
            (None, _) => return Ok(false),
            (Some(id), &[unit]) => self.learn_unit(unit, id)?,
            (Some(id), _) => drop(self.add_clause(&clause, id, None)),
        }
        Ok(true)
    }

    /// Derives `clause`, whose literals have been decided false.
    fn refute(&mut self, clause: &mut Vec<Lit>, cases: &[Var]) -> Step<Option<LocalId>> {
        if let Some(conflict) = self.probe_propagate(ClauseRef::NONE)? {
            return Ok(Some(self.derive_from(clause, conflict)));
        }
        let Some(&var) = cases.iter().find(|&&var| self.trail.is_free(var)) else {
            return Ok(None);
        };
        let (level, mut lemmas) = (self.trail.level(), Vec::new());
        for lit in [var.lit(true), var.lit(false)] {
            self.trail.decide(!lit);
            clause.push(lit);
            lemmas.extend(self.refute(clause, cases)?);
            clause.pop();
            self.retract(level);
        }
        let id = (lemmas.len() == 2).then(|| self.link.derive(clause, &lemmas));
        lemmas.into_iter().for_each(|lemma| self.link.delete(lemma));
        Ok(id)
    }
}
