//! The partial assignment, in the order in which it was made.
//!
//! After a chronological backtrack, levels on the trail need not ascend, but a literal always
//! stands after the literals of its reason. Only at level 0 are literals assigned at level 0.

use super::{Arena, ByLit, ByVar, ClauseRef, Lit, Renumbering, Var};
use vouchsat_engine::LocalId;

/// Why a literal is true: a decision, a binary clause, a long one, or at level 0 a unit clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reason {
    /// The false literal of a binary clause, or one of the markers below.
    other: Lit,
    payload: u32,
}

impl Reason {
    const LONG: Lit = Lit(u32::MAX);
    const UNIT: Lit = Lit(u32::MAX - 1);
    pub(crate) const DECISION: Self = Self { other: Lit(u32::MAX - 2), payload: 0 };

    #[inline]
    pub(crate) fn binary(other: Lit, id: LocalId) -> Self {
        Self { other, payload: id }
    }

    #[inline]
    pub(crate) fn long(clause: ClauseRef) -> Self {
        Self { other: Self::LONG, payload: clause.0 }
    }

    pub(crate) fn unit(id: LocalId) -> Self {
        Self { other: Self::UNIT, payload: id }
    }

    #[inline]
    pub(crate) fn is_decision(self) -> bool {
        self.other == Self::DECISION.other
    }

    #[inline]
    pub(crate) fn is_unit(self) -> bool {
        self.other == Self::UNIT
    }

    #[inline]
    pub(crate) fn clause(self) -> Option<ClauseRef> {
        (self.other == Self::LONG).then_some(ClauseRef(self.payload))
    }

    /// The false literals of a binary or long reason; of a long one, the implied literal too.
    #[inline]
    pub(crate) fn literals<'a>(&'a self, arena: &'a Arena) -> &'a [Lit] {
        debug_assert!(!self.is_decision() && !self.is_unit());
        self.clause().map_or(std::slice::from_ref(&self.other), |clause| arena.literals(clause))
    }

    #[inline]
    pub(crate) fn id(self, arena: &Arena) -> LocalId {
        self.clause().map_or(self.payload, |clause| arena.header(clause).id)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Assigned {
    pub(crate) level: u32,
    pub(crate) position: u32,
    pub(crate) reason: Reason,
}

#[derive(Clone, Copy)]
struct Frame {
    decision: Lit,
    start: u32,
}

pub(crate) struct Trail {
    /// 1 for true, -1 for false, 0 for unassigned.
    values: ByLit<i8>,
    assigned: ByVar<Assigned>,
    /// A slot per variable, of which the first `length` are in use.
    literals: ByVar<Lit>,
    length: u32,
    /// The literals before this have been propagated.
    pub(crate) propagated: usize,
    frames: Vec<Frame>,
}

impl Trail {
    pub(crate) fn new(variables: usize) -> Self {
        let (values, assigned, literals, frames) = Default::default();
        let mut trail = Self { values, assigned, literals, length: 0, propagated: 0, frames };
        trail.grow(variables);
        trail
    }

    pub(crate) fn grow(&mut self, variables: usize) {
        self.values.grow(variables, 0);
        self.assigned.grow(variables, Assigned { level: 0, position: 0, reason: Reason::DECISION });
        self.literals.grow(variables, Lit(0));
    }

    pub(crate) fn variables(&self) -> usize {
        self.assigned.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.values.bytes() + self.assigned.bytes() + self.literals.bytes()
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.length as usize
    }

    #[inline]
    pub(crate) fn at(&self, position: usize) -> Lit {
        self.literals[Var(position as u32)]
    }

    #[inline]
    pub(crate) fn value(&self, lit: Lit) -> i8 {
        self.values[lit]
    }

    #[inline]
    pub(crate) fn is_free(&self, var: Var) -> bool {
        self.values[var.lit(true)] == 0
    }

    /// The value of `lit` if it has one at level 0.
    #[inline]
    pub(crate) fn fixed(&self, lit: Lit) -> i8 {
        let value = self.values[lit];
        if value != 0 && self.assigned[lit.var()].level == 0 { value } else { 0 }
    }

    /// Meaningful only while `lit` has a value.
    #[inline]
    pub(crate) fn of(&self, lit: Lit) -> &Assigned {
        &self.assigned[lit.var()]
    }

    #[inline]
    pub(crate) fn level(&self) -> u32 {
        self.frames.len() as u32
    }

    /// The decision that opened `level`.
    pub(crate) fn decision(&self, level: u32) -> Lit {
        self.frames[level as usize - 1].decision
    }

    /// The trail's length before the level after `level` was opened.
    pub(crate) fn end_of(&self, level: u32) -> usize {
        self.frames.get(level as usize).map_or(self.len(), |frame| frame.start as usize)
    }

    #[inline]
    pub(crate) fn assign(&mut self, lit: Lit, level: u32, reason: Reason) {
        debug_assert_eq!(self.values[lit], 0);
        (self.values[lit], self.values[!lit]) = (1, -1);
        self.assigned[lit.var()] = Assigned { level, position: self.length, reason };
        self.literals[Var(self.length)] = lit;
        self.length += 1;
    }

    #[inline]
    pub(crate) fn decide(&mut self, lit: Lit) {
        self.frames.push(Frame { decision: lit, start: self.length });
        self.assign(lit, self.level(), Reason::DECISION);
    }

    pub(crate) fn set_reason(&mut self, var: Var, reason: Reason) {
        self.assigned[var].reason = reason;
    }

    /// The literal whose reason `clause` is, if any. It is one of the watched two.
    #[inline]
    pub(crate) fn implied_by(&self, arena: &Arena, clause: ClauseRef) -> Option<Lit> {
        let implied =
            |&lit: &Lit| self.value(lit) > 0 && self.of(lit).reason == Reason::long(clause);
        arena.literals(clause)[..2].iter().copied().find(implied)
    }

    /// Takes back the literals above `level`. Those out of order stay, to be propagated again.
    #[inline]
    pub(crate) fn backtrack(&mut self, level: u32, mut unassigned: impl FnMut(Lit)) {
        if level >= self.level() {
            return;
        }
        let start = self.end_of(level);
        let mut kept = start as u32;
        for position in start..self.len() {
            let lit = self.at(position);
            let assigned = &mut self.assigned[lit.var()];
            if assigned.level > level {
                (self.values[lit], self.values[!lit]) = (0, 0);
                unassigned(lit);
            } else {
                (assigned.position, self.literals[Var(kept)]) = (kept, lit);
                kept += 1;
            }
        }
        (self.length, self.propagated) = (kept, self.propagated.min(start));
        self.frames.truncate(level as usize);
    }

    /// At level 0. Literals whose variables go leave the trail; the rest are propagated again.
    pub(crate) fn renumber(&mut self, renumbering: &Renumbering) {
        let kept = (0..self.len()).map(|at| self.at(at)).filter(|lit| renumbering.keeps(lit.var()));
        let units: Vec<_> = kept.map(|lit| (renumbering.lit(lit), self.of(lit).reason)).collect();
        *self = Self::new(renumbering.variables);
        units.into_iter().for_each(|(lit, reason)| self.assign(lit, 0, reason));
    }
}
