//! Takes up what other lanes have sent. The trail stays as far as the new clauses allow.

use super::heuristics::Heuristics;
use crate::link::{Link, Proof, Step, Technique};
use crate::options::Options;
use crate::problem::load::{tidy, translate};
use crate::problem::{Problem, run::run};
use crate::schedule::Timer;
use crate::state::{Arena, Conflict, Lit, MAX_USED, Tiers, Trail};
use rustc_hash::FxHashSet;
use vouchsat_engine::{Literal, LocalId};

pub(super) struct Importer {
    /// For the looks between restarts.
    pub(super) timer: Timer,
    pub(super) unused: UnusedImports,
    /// The import in hand, in the formula's numbering and in the engine's.
    shown: Vec<Literal>,
    literals: Vec<Lit>,
    /// The fewest binary clauses that the lane has been seen to have.
    fewest_binaries: u64,
}

impl Importer {
    pub(super) fn new() -> Self {
        let unused = UnusedImports::default();
        Self {
            timer: Timer::at(0),
            unused,
            shown: Vec::new(),
            literals: Vec::new(),
            fewest_binaries: u64::MAX,
        }
    }

    pub(super) fn run(
        &mut self,
        problem: &mut Problem<impl Proof>,
        heuristics: &mut Heuristics,
        tiers: Tiers,
        options: &Options,
    ) -> Step {
        // What is not wanted is still fetched, so that it does not pile up.
        while !options.import && problem.link.next_import(&mut self.shown) {
            problem.link.meter.imports.dropped += 1;
        }
        if !options.import || !problem.link.next_import(&mut self.shown) {
            return Ok(());
        }
        run(problem, Technique::Import, |problem| {
            self.fewest_binaries = self.fewest_binaries.min(problem.database.binary_count);
            self.take(problem, heuristics, tiers, options)?;
            while problem.link.next_import(&mut self.shown) {
                self.take(problem, heuristics, tiers, options)?;
            }
            Ok(())
        })
    }

    fn take(
        &mut self,
        problem: &mut Problem<impl Proof>,
        heuristics: &mut Heuristics,
        tiers: Tiers,
        options: &Options,
    ) -> Step {
        problem.spend(self.shown.len() as u64)?;
        let is_full =
            problem.database.binary_count >= 2 * self.fewest_binaries + options.import_binaries;
        if !translate(problem, &self.shown, &mut self.literals)
            || (is_full && self.literals.len() == 2)
        {
            problem.link.meter.imports.dropped += 1;
            return Ok(());
        }
        for lit in &self.literals {
            let imported = &mut problem.touched[lit.var()].imported;
            *imported = imported.saturating_add(1);
        }
        let id = problem.link.import();
        let id = tidy(problem, self.shown.len(), &self.literals, id)?;
        if let [unit] = self.literals[..] {
            problem.counts().imported_units += 1;
            heuristics.backtrack(&mut problem.trail, 0);
            problem.add_unit(unit, id)?;
            return problem.propagate_units();
        }
        self.insert_under_trail(id, problem, heuristics, tiers, options);
        Ok(())
    }

    /// Watches the two literals that become false last, and goes back to where the clause would
    /// have propagated, if there is such a level.
    fn insert_under_trail(
        &mut self,
        id: LocalId,
        problem: &mut Problem<impl Proof>,
        heuristics: &mut Heuristics,
        tiers: Tiers,
        options: &Options,
    ) {
        let literals = &mut self.literals[..];
        let lifetime = |trail: &Trail, lit: Lit| match trail.value(lit) {
            -1 => trail.of(lit).level,
            0 => u32::MAX - 1,
            _ => u32::MAX,
        };
        for slot in 0..2 {
            let places = (slot..literals.len()).rev();
            let best = places.max_by_key(|&at| lifetime(&problem.trail, literals[at]));
            literals.swap(slot, best.unwrap_or(slot));
        }
        // The exporter found its glue low, so it starts in the second tier.
        let glue = tiers.distinct_second().min(literals.len() as u32 - 1);
        let reason = problem.add_clause(literals, id, Some(glue));
        let Problem { trail, database, link, .. } = problem;
        // Vivifying it is left to the exporter, which shares the result.
        if let Some(clause) = reason.clause() {
            database.arena.header_mut(clause).set_vivified(true);
            database.arena.header_mut(clause).set_used(MAX_USED + options.import_grace - 2);
        }
        if link.meter.is_detailed() {
            let clause = Conflict::of_reason(literals[0], reason, &database.arena);
            self.unused.replace(clause, true, &mut database.arena, link);
        }
        let (first, level) = (literals[0], lifetime(trail, literals[1]));
        let satisfied = trail.value(first) > 0 && trail.of(first).level <= level;
        if trail.value(literals[1]) >= 0 || satisfied {
            return;
        }
        if lifetime(trail, first) == level {
            heuristics.backtrack(trail, level - 1);
        } else {
            heuristics.backtrack(trail, level);
            trail.assign(first, level, reason);
        }
    }
}

/// The imports that no conflict has used yet, for detailed statistics alone. A long one has a flag;
/// a binary one has no room for that, and is kept here by its literals in the formula's numbering.
#[derive(Default)]
pub(super) struct UnusedImports(FxHashSet<[Literal; 2]>);

impl UnusedImports {
    /// After an analysis of `conflict` that has resolved on `resolved`.
    #[cold]
    pub(super) fn note_analysis(
        &mut self,
        conflict: Conflict,
        resolved: &[Lit],
        problem: &mut Problem<impl Proof>,
    ) {
        let Problem { trail, database, link, .. } = problem;
        if link.meter.imports.taken == 0 {
            return;
        }
        let arena = &mut database.arena;
        link.meter.imports.used += u64::from(self.replace(conflict, false, arena, link));
        for &lit in resolved {
            let reason = Conflict::of_reason(lit, trail.of(lit).reason, arena);
            link.meter.imports.used += u64::from(self.replace(reason, false, arena, link));
        }
    }

    /// Sets whether `clause` is among them, and returns whether it was.
    fn replace(
        &mut self,
        clause: Conflict,
        unused: bool,
        arena: &mut Arena,
        link: &Link<impl Proof>,
    ) -> bool {
        match clause {
            Conflict::Long(clause) => arena.header_mut(clause).replace_unused_import(unused),
            Conflict::Binary([a, b], _) => {
                let key = [a.min(b), a.max(b)].map(|lit| link.names.of(lit));
                if unused { !self.0.insert(key) } else { self.0.remove(&key) }
            }
        }
    }
}
