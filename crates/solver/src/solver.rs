//! The engine's parts, and the changes to its clauses that every technique makes. Each of them
//! keeps the proof in step: a clause that the engine holds is live in the checker.

use crate::hints::Hints;
use crate::link::{Link, Proof};
use crate::search::{Analyzer, Schedule};
use crate::simplify::{Simplifier, Touched};
use crate::state::{
    ByLit, ByVar, ClauseRef, Conflict, Database, Extension, Lit, Order, Phases, Reason, Trail, Var,
    propagate,
};
use crate::{Modes, Options, Statistics};
use vouchsat_engine::{Formula, Lane, LocalId};

/// Why the engine stops. It travels as an error, so that `?` leaves any depth of work at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Done {
    /// The trail satisfies all clauses.
    Satisfied,
    /// The empty clause has been derived.
    Refuted,
    Stopped,
}

pub(crate) type Step<T = ()> = Result<T, Done>;

pub(crate) struct Solver<'a, P> {
    pub(crate) trail: Trail,
    pub(crate) database: Database,
    pub(crate) order: Order,
    pub(crate) phases: Phases,
    pub(crate) analyzer: Analyzer,
    pub(crate) schedule: Schedule,
    pub(crate) simplifier: Simplifier,
    pub(crate) touched: ByVar<Touched>,
    pub(crate) extension: Extension,
    /// Scratch for any technique, all false between uses.
    pub(crate) marks: ByLit<bool>,
    pub(crate) hints: Hints,
    pub(crate) link: Link<'a, P>,
    pub(crate) random: fastrand::Rng,
    pub(crate) options: Options,
    pub(crate) statistics: Statistics,
}

impl<'a, P: Proof> Solver<'a, P> {
    /// An engine with the variables of `formula` and no clauses.
    pub(crate) fn new(formula: &Formula, options: Options, lane: &'a mut dyn Lane) -> Step<Self> {
        let mut link = Link::new(formula, lane)?;
        let variables = formula.used_variables() as usize;
        let mut random = fastrand::Rng::with_seed(options.seed);
        let mut phases = ByVar::new(variables, options.initial_phase);
        let mut order: Vec<Var> = Var::all(variables).collect();
        if options.reverse_order {
            order.reverse();
        }
        if options.seed != 0 {
            phases.as_mut_slice().iter_mut().for_each(|phase| *phase ^= random.u8(..) < 4);
            order.chunks_mut(8).for_each(|neighbours| random.shuffle(neighbours));
        }
        link.pace(variables as u64)?;
        let order = Order::new(&order, options.modes == Modes::Stable, options.score_decay);
        link.pace(variables as u64)?;
        Ok(Self {
            trail: Trail::new(variables),
            database: Database::default(),
            order,
            phases: Phases::new(phases),
            analyzer: Analyzer::new(variables),
            schedule: Schedule::new(&options),
            simplifier: Simplifier::new(&options),
            touched: ByVar::new(variables, Touched::FRESH),
            extension: Extension::default(),
            marks: ByLit::new(variables, false),
            hints: Hints::new(if P::ENABLED { variables } else { 0 }),
            link,
            random,
            options,
            statistics: Statistics::default(),
        })
    }

    /// Counts work that is not search.
    #[inline]
    pub(crate) fn spend(&mut self, ticks: u64) -> Step {
        self.statistics.other_ticks += ticks;
        self.link.pace(ticks)
    }

    /// Propagates for a technique other than search.
    pub(crate) fn probe_propagate(&mut self, ignored: ClauseRef) -> Step<Option<Conflict>> {
        let mut ticks = 0;
        let conflict = propagate(&mut self.trail, &mut self.database, ignored, &mut ticks);
        self.spend(ticks).map(|()| conflict)
    }

    /// Backtracks after decisions that were not the search's, and so saves no phases.
    pub(crate) fn retract(&mut self, level: u32) {
        self.order.backtrack(&mut self.trail, level, |_| {});
    }

    #[inline]
    pub(crate) fn backtrack(&mut self, level: u32) {
        let saved = &mut self.phases.saved;
        self.order.backtrack(&mut self.trail, level, |lit| saved[lit.var()] = lit.is_positive());
    }

    /// Propagates at level 0, and derives a unit clause for each literal that follows.
    pub(crate) fn propagate_units(&mut self) -> Step {
        debug_assert_eq!(self.trail.level(), 0);
        let start = self.trail.len();
        let conflict = self.probe_propagate(ClauseRef::NONE)?;
        for position in start..self.trail.len() {
            let lit = self.trail.at(position);
            let reason = Conflict::of_reason(lit, self.trail.of(lit).reason, &self.database.arena);
            let id = self.derive_from(&[lit], reason);
            self.link.share(id, &[lit], 0);
            self.trail.set_reason(lit.var(), Reason::unit(id));
            self.link.pace(1)?;
        }
        conflict.map_or(Ok(()), |conflict| {
            self.derive_from(&[], conflict);
            Err(Done::Refuted)
        })
    }

    /// Derives a clause whose literals cut the implication graph of `conflict`.
    #[inline]
    pub(crate) fn derive_from(&mut self, clause: &[Lit], conflict: Conflict) -> LocalId {
        if !P::ENABLED {
            return 0;
        }
        self.link
            .derive(clause, self.hints.explain(&self.trail, &self.database.arena, clause, conflict))
    }

    /// At level 0: takes a unit clause that the checker has, without propagating it.
    pub(crate) fn add_unit(&mut self, lit: Lit, id: LocalId) -> Step {
        debug_assert_eq!(self.trail.level(), 0);
        match self.trail.value(lit) {
            0 => self.trail.assign(lit, 0, Reason::unit(id)),
            1 => self.link.delete(id),
            _ => {
                self.link.derive(&[], &[self.unit_id(lit), id]);
                return Err(Done::Refuted);
            }
        }
        Ok(())
    }

    /// Takes a unit clause that this lane has found, with all that follows from it.
    pub(crate) fn learn_unit(&mut self, lit: Lit, id: LocalId) -> Step {
        self.link.share(id, &[lit], 0);
        self.add_unit(lit, id)?;
        self.propagate_units()
    }

    /// The unit clause that fixed the variable of `lit`.
    pub(crate) fn unit_id(&self, lit: Lit) -> LocalId {
        debug_assert!(self.trail.of(lit).reason.is_unit());
        self.trail.of(lit).reason.id(&self.database.arena)
    }

    /// Adds and watches a clause that the checker has; with a `glue` it is redundant.
    #[inline]
    pub(crate) fn add_clause(
        &mut self,
        literals: &[Lit],
        id: LocalId,
        glue: Option<u32>,
    ) -> Reason {
        if glue.is_none() || literals.len() == 2 {
            literals.iter().for_each(|lit| self.touched[lit.var()].added = true);
        }
        self.database.add(literals, id, glue)
    }

    /// Deletes a clause that is no reason, or will be none before it is looked at again.
    pub(crate) fn discard(&mut self, clause: ClauseRef) {
        let arena = &mut self.database.arena;
        if !arena.header(clause).is_redundant() {
            arena.literals(clause).iter().for_each(|lit| self.touched[lit.var()].removed = true);
        }
        self.link.delete(arena.header(clause).id);
        arena.mark_garbage(clause);
    }

    /// The glue to give a clause of `length` literals that replaces `clause`.
    pub(crate) fn inherited_glue(&self, clause: ClauseRef, length: usize) -> Option<u32> {
        let header = self.database.arena.header(clause);
        header.is_redundant().then(|| header.glue().min(length as u32 - 1))
    }
}
