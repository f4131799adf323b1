//! Reads the hints for a clause off the implication graph.
//!
//! Whatever found the clause (analysis, minimization, shrinking, vivification, probing), its
//! literals cut the graph between the decisions and a conflict. The reasons on the conflict's side
//! of the cut, each after those that it depends on, are exactly the hints. So no technique keeps
//! proof records of its own.

use super::{Arena, ByVar, Conflict, Lit, Trail};
use vouchsat_engine::LocalId;

#[derive(Default)]
pub(crate) struct Hints {
    /// A variable has been reached if its stamp is the current one.
    stamps: ByVar<u32>,
    stamp: u32,
    /// Literals to explain, and, above `EXPLAINED`, literals whose premises have been.
    stack: Vec<Lit>,
    pub(crate) ids: Vec<LocalId>,
}

const EXPLAINED: u32 = 1 << 31;

impl Hints {
    pub(crate) fn new(variables: usize) -> Self {
        Self { stamps: ByVar::new(variables, 0), ..Self::default() }
    }

    pub(crate) fn grow(&mut self, variables: usize) {
        self.stamps.grow(variables, 0);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.stamps.bytes()
    }

    /// The hints with which `conflict` becomes false once the literals of `clause` are.
    pub(crate) fn explain(
        &mut self,
        trail: &Trail,
        arena: &Arena,
        clause: &[Lit],
        conflict: Conflict,
    ) -> &[LocalId] {
        self.begin(clause);
        self.justify(trail, arena, conflict.literals(arena).iter().copied());
        self.ids.push(conflict.id(arena));
        &self.ids
    }

    /// Starts on the hints for `clause`.
    #[inline]
    pub(crate) fn begin(&mut self, clause: &[Lit]) {
        if self.stamp == u32::MAX {
            *self = Self::new(self.stamps.len());
        }
        self.stamp += 1;
        self.ids.clear();
        clause.iter().for_each(|lit| self.stamps[lit.var()] = self.stamp);
    }

    /// Adds the hints that give each of `literals` the value that it has on the trail. Latest first
    /// is the fastest order.
    #[inline]
    pub(crate) fn justify(
        &mut self,
        trail: &Trail,
        arena: &Arena,
        literals: impl ExactSizeIterator<Item = Lit>,
    ) {
        let mut height = self.schedule(0, literals);
        while height > 0 {
            let top = self.stack[height - 1];
            let lit = Lit(top.0 & !EXPLAINED);
            let reason = &trail.of(lit).reason;
            if top == lit {
                if std::mem::replace(&mut self.stamps[lit.var()], self.stamp) == self.stamp {
                    height -= 1;
                    continue;
                }
                assert!(!reason.is_decision(), "the clause does not cut the implication graph");
                let premises = if reason.is_unit() { &[] } else { reason.literals(arena) };
                let raised = self.schedule(height, premises.iter().copied());
                if raised > height {
                    self.stack[height - 1].0 |= EXPLAINED;
                    height = raised;
                    continue;
                }
            }
            self.ids.push(reason.id(arena));
            height -= 1;
        }
    }

    /// Stacks the literals that have not been reached, without a branch on each, and returns the
    /// new height.
    #[inline]
    fn schedule(
        &mut self,
        mut height: usize,
        literals: impl ExactSizeIterator<Item = Lit>,
    ) -> usize {
        if self.stack.len() < height + literals.len() {
            self.stack.resize(height + literals.len(), Lit::NONE);
        }
        for lit in literals {
            self.stack[height] = lit;
            height += usize::from(self.stamps[lit.var()] != self.stamp);
        }
        height
    }
}
