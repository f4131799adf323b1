//! From a conflict to a learned clause and a backjump, chronological if that would be long (Nadel
//! and Ryvchin 2018; Möhle and Biere 2019).

use super::analyze::Analysis;
use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ClauseRef, Conflict, Lit, Reason, Watch};
use vouchsat_engine::LocalId;

/// With more decisions per conflict than this, bumping the reason side does more harm than good.
const MAX_DECISION_RATE: f64 = 10.0;

impl<P: Proof> Solver<'_, P> {
    pub(crate) fn learn(&mut self, mut conflict: Conflict) -> Step {
        self.statistics.conflicts += 1;
        self.link.conflicts = self.statistics.conflicts;
        let stable = usize::from(self.order.is_stable());
        let since =
            std::mem::replace(&mut self.schedule.decisions_at_conflict, self.statistics.decisions);
        self.schedule.decisions_per_conflict[stable]
            .update((self.statistics.decisions - since) as f64);

        while self.reach_conflict_level(conflict)? {
            let (arena, tiers) = (&mut self.database.arena, &mut self.schedule.tiers[stable]);
            match self.analyzer.analyze(conflict, &self.trail, arena, tiers) {
                Analysis::Strengthens(reason) => {
                    conflict = self.strengthen_on_the_fly(reason, conflict)
                }
                Analysis::Asserting => return self.learn_asserting(conflict),
            }
        }
        Ok(())
    }

    /// Goes back to the highest level in `conflict`. Returns false if only one literal is on that
    /// level: then the clause is a reason that was missed, and has now been made one.
    fn reach_conflict_level(&mut self, conflict: Conflict) -> Step<bool> {
        let levels = |solver: &Self| {
            let literals = conflict.literals(&solver.database.arena);
            [0, 1].map(|at| (solver.trail.of(literals[at]).level, literals[at]))
        };
        if levels(self).iter().all(|&(level, _)| level == self.trail.level()) {
            return Ok(true);
        }
        conflict.clause().into_iter().for_each(|clause| self.watch_highest(clause));
        let [a, b] = levels(self);
        let ((highest, lit), (second, other)) = (a.max(b), a.min(b));
        if highest == second {
            self.backtrack(highest);
        } else if second == 0 {
            let id = self.derive_from(&[lit], conflict);
            self.backtrack(0);
            self.learn_unit(lit, id)?;
        } else {
            self.backtrack(self.backjump_level(highest, second));
            let id = conflict.id(&self.database.arena);
            self.trail.assign(
                lit,
                second,
                conflict.clause().map_or(Reason::binary(other, id), Reason::long),
            );
        }
        Ok(highest == second)
    }

    /// Moves the watches of a false clause to its two literals of the highest levels.
    fn watch_highest(&mut self, clause: ClauseRef) {
        let (watches, (_, literals)) =
            (&mut self.database.watches, self.database.arena.clause_mut(clause));
        for slot in 0..2 {
            let level = |&at: &usize| self.trail.of(literals[at]).level;
            let best = (slot..literals.len()).rev().max_by_key(level).unwrap_or(slot);
            literals.swap(slot, best);
            if best >= 2 {
                watches
                    .remove(literals[best], |watch| !watch.is_binary() && watch.clause() == clause);
                watches.push(literals[slot], Watch::long(literals[1 - slot], clause));
            }
        }
    }

    /// Replaces `reason` by the resolvent, which is the conflict from here on.
    fn strengthen_on_the_fly(&mut self, reason: ClauseRef, conflict: Conflict) -> Conflict {
        self.statistics.strengthened_on_the_fly += 1;
        let mut clause = std::mem::take(&mut self.analyzer.clause);
        let id = self.derive_from(&clause, conflict);
        clause.sort_by_key(|&lit| std::cmp::Reverse(self.trail.of(lit).level));
        let mut glue = self.inherited_glue(reason, clause.len());
        self.discard(reason);
        // After one resolution, the conflict has lost only the pivot too if it was as long.
        let subsumed = |&old: &ClauseRef| {
            let old = self.database.arena.literals(old);
            self.analyzer.resolved.len() == 1 && clause.iter().all(|lit| old.contains(lit))
        };
        if let Some(old) = conflict.clause().filter(subsumed) {
            glue = glue.zip(self.inherited_glue(old, clause.len())).map(|(a, b)| a.min(b));
            self.discard(old);
        }
        self.link.share(id, &clause, glue.unwrap_or(clause.len() as u32 - 1));
        let added = self.add_clause(&clause, id, glue);
        let conflict = Conflict::of_reason(clause[0], added, &self.database.arena);
        self.analyzer.clause = clause;
        self.analyzer.reset();
        conflict
    }

    fn learn_asserting(&mut self, conflict: Conflict) -> Step {
        let glue = self.analyzer.used_levels.len() as u32;
        self.analyzer.minimize(
            &self.trail,
            &self.database.arena,
            self.options.shrink,
            &mut self.statistics,
        );
        let id = self.derive_learned(conflict);
        self.bump();
        self.analyzer.reset();
        if !self.order.is_stable() {
            self.schedule.restarts.note_glue(glue);
        }
        if self.order.is_stable() || self.options.always_target {
            self.phases.note_conflict(&self.trail);
        }

        let lit = self.analyzer.clause[0];
        let Some(&second) = self.analyzer.clause.get(1) else {
            self.backtrack(0);
            return self.learn_unit(lit, id);
        };
        let level = self.trail.of(second).level;
        let target = self.backjump_level(self.trail.level(), level);
        self.statistics.chronological_backtracks += u64::from(target > level);
        self.backtrack(target);
        let clause = std::mem::take(&mut self.analyzer.clause);
        self.link.share(id, &clause, glue);
        let reason = self.add_clause(&clause, id, Some(glue));
        self.subsume_recent(&clause, reason.clause());
        self.trail.assign(lit, level, reason);
        self.analyzer.clause = clause;
        Ok(())
    }

    fn backjump_level(&self, conflict_level: u32, asserting_level: u32) -> u32 {
        let far = conflict_level - 1 - asserting_level > self.options.chronological_levels;
        if far { conflict_level - 1 } else { asserting_level }
    }

    /// Analysis has met the top level's reasons in order, so only the literals that minimization
    /// removed are left to look up in the graph; unless there were fixed ones, which is rare.
    fn derive_learned(&mut self, conflict: Conflict) -> LocalId {
        if !P::ENABLED {
            return 0;
        }
        let (trail, arena, analyzer, hints) =
            (&self.trail, &self.database.arena, &self.analyzer, &mut self.hints);
        if analyzer.met_fixed {
            hints.explain(trail, arena, &analyzer.clause, conflict);
        } else {
            hints.begin(&analyzer.clause);
            hints.justify(
                trail,
                arena,
                analyzer.keys.iter().rev().map(|&key| trail.at(key as u32 as usize)),
            );
            hints
                .ids
                .extend(analyzer.resolved.iter().rev().map(|&lit| trail.of(lit).reason.id(arena)));
            hints.ids.push(conflict.id(arena));
        }
        self.link.derive(&analyzer.clause, &hints.ids)
    }

    fn bump(&mut self) {
        let rate = self.schedule.decisions_per_conflict[usize::from(self.order.is_stable())].get();
        if self.options.bump_reasons
            && rate < MAX_DECISION_RATE
            && self.schedule.reason_bumping.is_ready()
        {
            let added = self.analyzer.add_reason_side(&self.trail, &self.database.arena);
            self.schedule.reason_bumping.record(added);
            self.statistics.reason_side_bumps += u64::from(added);
        }
        self.order.bump(&self.analyzer.seen);
    }

    /// Deletes the latest learned clauses that `clause` subsumes, and remembers it as `added`.
    fn subsume_recent(&mut self, clause: &[Lit], added: Option<ClauseRef>) {
        clause.iter().for_each(|&lit| self.marks[lit] = true);
        for old in self.analyzer.recent.into_iter().flatten() {
            let arena = &self.database.arena;
            let literals = arena.literals(old);
            if literals.len() > clause.len()
                && !arena.header(old).is_garbage()
                && literals.iter().filter(|&&lit| self.marks[lit]).count() == clause.len()
                && self.trail.implied_by(arena, old).is_none()
            {
                self.statistics.eagerly_subsumed += 1;
                self.discard(old);
            }
        }
        clause.iter().for_each(|&lit| self.marks[lit] = false);
        if added.is_some() {
            self.analyzer.recent.rotate_right(1);
            self.analyzer.recent[0] = added;
        }
    }
}
