//! The engine's side of its lane: it translates between the formula's variables and the engine's.

use crate::solver::{Done, Step};
use crate::state::{Arena, ByVar, Extension, Lit, Renumbering, Trail, Var, prefetch};
use std::marker::PhantomData;
use vouchsat_engine::{Answer, Formula, Lane, Literal, LocalId};

/// Work between two looks at the stop flag: well under a millisecond.
const TICKS_PER_POLL: u64 = 20_000;

/// Where proof steps go. With `Silent`, all code for hints is compiled away.
pub(crate) trait Proof {
    const ENABLED: bool;
}

pub(crate) struct Hinted;
pub(crate) struct Silent;

impl Proof for Hinted {
    const ENABLED: bool = true;
}

impl Proof for Silent {
    const ENABLED: bool = false;
}

/// What has become of a literal of the formula.
pub(crate) enum Fate {
    Active(Lit),
    True,
    /// By this unit clause.
    False(LocalId),
    /// Eliminated, substituted, or never used.
    Gone,
}

// The entries of `Link::fates`. An active variable is its number plus `ACTIVE`, and a fixed one
// its index in `Link::units` plus `FIXED`.
const GONE: u32 = 0;
const ACTIVE: u32 = 1;
const FIXED: u32 = 1 << 31;

pub(crate) struct Link<'a, P> {
    lane: &'a mut dyn Lane,
    sharing: bool,
    /// The formula's number for each variable.
    names: ByVar<Literal>,
    /// By the formula's number.
    fates: Vec<u32>,
    /// The value and unit clause of each variable that left as fixed.
    units: Vec<(bool, LocalId)>,
    external: Vec<Literal>,
    since_poll: u64,
    pub(crate) conflicts: u64,
    proof: PhantomData<P>,
}

impl<'a, P: Proof> Link<'a, P> {
    /// Numbers the variables that occur in `formula`, in their order.
    pub(crate) fn new(formula: &Formula, lane: &'a mut dyn Lane) -> Step<Self> {
        let mut link = Self {
            sharing: lane.is_sharing(),
            lane,
            names: ByVar::new(formula.used_variables() as usize, 0),
            fates: vec![GONE; formula.variables() as usize + 1],
            units: Vec::new(),
            external: Vec::new(),
            since_poll: 0,
            conflicts: 0,
            proof: PhantomData,
        };
        for chunk in formula.literals().chunks(1 << 14) {
            chunk.iter().for_each(|literal| link.fates[literal.unsigned_abs() as usize] = ACTIVE);
            link.pace(chunk.len() as u64)?;
        }
        link.fates[0] = GONE;
        let used = (0..).zip(&mut link.fates).filter(|(_, fate)| **fate == ACTIVE);
        for ((number, (name, fate)), slot) in (0..).zip(used).zip(link.names.as_mut_slice()) {
            (*slot, *fate) = (name, ACTIVE + number);
        }
        Ok(link)
    }

    pub(crate) fn is_sharing(&self) -> bool {
        self.sharing
    }

    /// Counts work, and now and then looks whether to stop.
    #[inline]
    pub(crate) fn pace(&mut self, ticks: u64) -> Step {
        self.since_poll += ticks;
        if self.since_poll >= TICKS_PER_POLL {
            self.since_poll = 0;
            if self.lane.poll(self.conflicts) {
                return Err(Done::Stopped);
            }
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn fate(&self, literal: Literal) -> Fate {
        match self.fates[literal.unsigned_abs() as usize] {
            GONE => Fate::Gone,
            fate @ FIXED.. => match self.units[(fate - FIXED) as usize] {
                (value, _) if value == (literal > 0) => Fate::True,
                (_, id) => Fate::False(id),
            },
            fate => Fate::Active(Var(fate - ACTIVE).lit(literal > 0)),
        }
    }

    #[inline]
    pub(crate) fn prefetch_fate(&self, literal: Literal) {
        prefetch(&self.fates[literal.unsigned_abs() as usize]);
    }

    #[inline]
    pub(crate) fn name(&self, lit: Lit) -> Literal {
        let sign = -Literal::from(!lit.is_positive());
        (self.names[lit.var()] ^ sign) - sign
    }

    #[inline]
    pub(crate) fn derive(&mut self, literals: &[Lit], hints: &[LocalId]) -> LocalId {
        if !P::ENABLED {
            return 0;
        }
        self.translate(literals);
        self.lane.derive(&self.external, hints)
    }

    #[inline]
    pub(crate) fn delete(&mut self, id: LocalId) {
        if P::ENABLED {
            self.lane.delete(id);
        }
    }

    /// Offers a clause to the other lanes.
    #[inline]
    pub(crate) fn share(&mut self, id: LocalId, literals: &[Lit], glue: u32) {
        if self.sharing && self.lane.wants(literals.len(), glue) {
            self.translate(literals);
            self.lane.export(id, &self.external);
        }
    }

    /// Copies the next clause from another lane, and returns whether there was one.
    pub(crate) fn next_import(&mut self, literals: &mut Vec<Literal>) -> bool {
        literals.clear();
        self.lane.next_import().map(|shown| literals.extend_from_slice(shown)).is_some()
    }

    /// Takes up the clause that `next_import` copied last.
    pub(crate) fn import(&mut self) -> LocalId {
        self.lane.import()
    }

    /// Before `trail` is renumbered itself: it has the units of the variables that go as fixed.
    pub(crate) fn renumber(&mut self, renumbering: &Renumbering, trail: &Trail, arena: &Arena) {
        for lit in Var::all(trail.variables()).map(|var| var.lit(true)) {
            self.fates[self.names[lit.var()] as usize] = if renumbering.keeps(lit.var()) {
                ACTIVE + renumbering.lit(lit).var().0
            } else if trail.value(lit) != 0 {
                self.units.push((trail.value(lit) > 0, trail.of(lit).reason.id(arena)));
                FIXED + self.units.len() as u32 - 1
            } else {
                GONE
            };
        }
        self.names.renumber(renumbering);
    }

    /// The formula's model, once `trail` satisfies the engine's clauses.
    pub(crate) fn model(&self, trail: &Trail, extension: &Extension) -> Vec<bool> {
        let value = |variable| match self.fate(variable) {
            Fate::Active(lit) => trail.value(lit) > 0,
            Fate::True => true,
            Fate::False(_) | Fate::Gone => false,
        };
        let mut model: Vec<bool> = (1..self.fates.len() as Literal).map(value).collect();
        extension.extend(&mut model);
        model
    }

    pub(crate) fn conclude(&mut self, answer: Answer, conflicts: u64) {
        self.lane.poll(conflicts);
        self.lane.conclude(answer);
    }

    #[inline]
    fn translate(&mut self, literals: &[Lit]) {
        let mut external = std::mem::take(&mut self.external);
        external.clear();
        external.extend(literals.iter().map(|&lit| self.name(lit)));
        self.external = external;
    }
}
