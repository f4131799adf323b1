//! Vivification (Piette, Hamadi and Saïs 2008; Luo et al. 2017): assume a clause's literals false
//! one by one, without the clause. A conflict, or a literal that gets a value on the way, shows
//! that part of the clause is enough, or that it is not needed at all.
//!
//! Literals are taken most frequent first and clauses in that order, so that neighbours share
//! their first decisions.

use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ByLit, ClauseRef, Conflict, Lit, Reason};
use std::cmp::Reverse;

/// Tenths of the budget for the three tiers of redundant clauses, and for the irredundant ones.
const SHARES: [u64; 4] = [3, 3, 1, 3];
const IRREDUNDANT: usize = 3;

#[derive(Default)]
struct Scratch {
    /// The candidate's literals that are not fixed, in the order of deciding.
    sorted: Vec<Lit>,
    /// The false literals that the outcome depends on.
    cone: Vec<Lit>,
    /// The part of the candidate that is enough.
    kept: Vec<Lit>,
}

impl<P: Proof> Solver<'_, P> {
    pub(super) fn vivify(&mut self) -> Step {
        let ticks = self.simplifier.vivify.grant(
            self.options.vivify_effort,
            &self.options,
            &self.statistics,
        );
        if ticks == 0 {
            return Ok(());
        }
        let (mut deadline, mut scratch) = (self.deadline(0), Scratch::default());
        for (tier, share) in SHARES.into_iter().enumerate() {
            let before = self.statistics.other_ticks;
            let (candidates, counts) = self.vivification_candidates(tier)?;
            // What a tier leaves over goes to the next.
            deadline += ticks * share / 10 + (self.statistics.other_ticks - before);
            for clause in candidates {
                if self.is_past(deadline) {
                    break;
                }
                self.vivify_clause(clause, &counts, &mut scratch)?;
            }
            self.retract(0);
        }
        self.collect()
    }

    /// The tier's clauses, those not tried yet first, and how often each literal occurs in them.
    fn vivification_candidates(&mut self, tier: usize) -> Step<(Vec<ClauseRef>, ByLit<u32>)> {
        /// Sorting more than this would take longer than the budget lasts.
        const MOST: usize = 1 << 18;
        let tiers = &self.schedule.tiers[usize::from(self.options.modes == crate::Modes::Stable)];
        let limits = [tiers.first, tiers.second.max(tiers.first + 1)];
        let arena = &mut self.database.arena;
        let mut cursor =
            if tier == IRREDUNDANT { ClauseRef(0) } else { self.database.first_redundant };
        let (mut fresh, mut tried) = (Vec::new(), Vec::new());
        let mut counts = ByLit::new(self.trail.variables(), 0u32);
        while let Some(clause) = arena.next_live(&mut cursor) {
            let header = arena.header(clause);
            let glue_tier = limits.iter().filter(|&&limit| header.glue() > limit).count();
            if tier == if header.is_redundant() { glue_tier } else { IRREDUNDANT } {
                arena.literals(clause).iter().for_each(|&lit| counts[lit] += 1);
                if header.is_vivified() { &mut tried } else { &mut fresh }.push(clause);
            }
            self.link.pace(1)?;
        }
        let mut ordered = Vec::new();
        for group in [fresh, tried] {
            let key = |&clause: &ClauseRef| {
                let mut best = [0u64; 3];
                for mut rank in arena.literals(clause).iter().map(|&lit| rank(lit, &counts)) {
                    best.iter_mut()
                        .for_each(|slot| (*slot, rank) = (rank.max(*slot), rank.min(*slot)));
                }
                (Reverse(best), clause)
            };
            let mut keyed: Vec<_> = group.iter().take(MOST - ordered.len()).map(key).collect();
            keyed.sort_unstable();
            ordered.extend(keyed.into_iter().map(|(_, clause)| clause));
            self.link.pace(ordered.len() as u64)?;
        }
        Ok((ordered, counts))
    }

    fn vivify_clause(
        &mut self,
        clause: ClauseRef,
        counts: &ByLit<u32>,
        scratch: &mut Scratch,
    ) -> Step {
        self.spend(2)?;
        let (header, literals) = self.database.arena.clause_mut(clause);
        if header.is_garbage() {
            return Ok(());
        }
        header.set_vivified(true);
        if literals.iter().any(|&lit| self.trail.fixed(lit) > 0) {
            self.retract_reason(clause);
            self.discard(clause);
            return Ok(());
        }
        scratch.sorted.clear();
        scratch.sorted.extend(literals.iter().filter(|&&lit| self.trail.fixed(lit) == 0));
        scratch.sorted.sort_unstable_by_key(|&lit| Reverse(rank(lit, counts)));
        self.retract_reason(clause);

        let length = self.database.arena.header(clause).len();
        let (conflict, implied) = self.falsify(clause, &scratch.sorted)?;
        let needs_itself = conflict.clause() == Some(clause);
        let irredundant_only = self.trace_cone(conflict, implied, scratch);
        if scratch.kept.len() < length {
            return self.replace_by_part(clause, conflict, &scratch.kept);
        }
        if needs_itself {
            return self.instantiate(clause, scratch);
        }
        let redundant = self.database.arena.header(clause).is_redundant();
        if if redundant { implied.is_some() } else { irredundant_only } {
            self.statistics.vivified += 1;
            self.discard(clause);
        }
        if implied.is_none() {
            self.retract(self.trail.level() - 1);
        }
        Ok(())
    }

    /// Takes back the level on which `clause` is a reason.
    fn retract_reason(&mut self, clause: ClauseRef) {
        if let Some(lit) = self.trail.implied_by(&self.database.arena, clause) {
            self.retract(self.trail.of(lit).level - 1);
        }
    }

    /// Decides `literals` false, keeping the levels that did so already. Returns a clause that is
    /// false if they all are, and the one among them that became true, if any.
    fn falsify(&mut self, clause: ClauseRef, literals: &[Lit]) -> Step<(Conflict, Option<Lit>)> {
        let mut level = 0;
        for &lit in literals {
            if self.trail.value(lit) != 0 && self.trail.of(lit).level <= level {
                if self.trail.value(lit) < 0 {
                    continue;
                }
                let reason =
                    Conflict::of_reason(lit, self.trail.of(lit).reason, &self.database.arena);
                return Ok((reason, Some(lit)));
            }
            if level == self.trail.level() || self.trail.decision(level + 1) != !lit {
                self.retract(level);
                self.trail.decide(!lit);
                if let Some(conflict) = self.probe_propagate(clause)? {
                    return Ok((conflict, None));
                }
            }
            level += 1;
        }
        self.retract(level);
        Ok((Conflict::Long(clause), None))
    }

    /// Collects in `kept` the decided literals that `conflict` depends on, and `implied`. Returns
    /// whether it depends on irredundant clauses only.
    fn trace_cone(
        &mut self,
        conflict: Conflict,
        implied: Option<Lit>,
        scratch: &mut Scratch,
    ) -> bool {
        let (trail, arena, Scratch { cone, kept, .. }) =
            (&self.trail, &self.database.arena, scratch);
        let is_irredundant =
            |clause: Option<ClauseRef>| clause.is_none_or(|c| !arena.header(c).is_redundant());
        let mut reach = |literals: &[Lit], cone: &mut Vec<Lit>| {
            let false_ones =
                literals.iter().filter(|&&lit| trail.value(lit) < 0 && trail.of(lit).level > 0);
            cone.extend(false_ones.filter(|&&lit| !std::mem::replace(&mut self.marks[lit], true)));
        };
        cone.clear();
        kept.clear();
        kept.extend(implied);
        reach(conflict.literals(arena), cone);
        let (mut irredundant_only, mut next) = (is_irredundant(conflict.clause()), 0);
        while let Some(&lit) = cone.get(next) {
            let reason = &trail.of(lit).reason;
            if reason.is_decision() {
                kept.push(lit);
            } else {
                irredundant_only &= is_irredundant(reason.clause());
                reach(reason.literals(arena), cone);
            }
            next += 1;
        }
        cone.iter().for_each(|&lit| self.marks[lit] = false);
        self.statistics.other_ticks += cone.len() as u64;
        irredundant_only
    }

    /// With all other literals false, the clause makes its last one true. If that fails, the last
    /// one can go.
    fn instantiate(&mut self, clause: ClauseRef, scratch: &mut Scratch) -> Step {
        let level = self.trail.level();
        let last = !self.trail.decision(level);
        self.retract(level - 1);
        self.trail.decide(last);
        self.trail.set_reason(last.var(), Reason::long(clause));
        if let Some(conflict) = self.probe_propagate(clause)? {
            self.trace_cone(conflict, None, scratch);
            return self.replace_by_part(clause, conflict, &scratch.kept);
        }
        self.retract(level - 1);
        Ok(())
    }

    fn replace_by_part(&mut self, clause: ClauseRef, conflict: Conflict, part: &[Lit]) -> Step {
        self.statistics.vivified += 1;
        let arena = &self.database.arena;
        let existing = conflict.literals(arena);
        if conflict.clause() != Some(clause)
            && existing.len() == part.len()
            && existing.iter().all(|lit| part.contains(lit))
        {
            self.inherit(conflict.clause(), clause);
            self.retract(self.trail.level() - 1);
            self.discard(clause);
            return Ok(());
        }
        let id = self.derive_from(part, conflict);
        let (glue, used) =
            (self.inherited_glue(clause, part.len()), self.database.arena.header(clause).used());
        if let [unit] = *part {
            self.retract(0);
            self.discard(clause);
            return self.learn_unit(unit, id);
        }
        // The two latest literals are watched, and must be free again.
        let mut part = part.to_vec();
        part.sort_unstable_by_key(|&lit| Reverse(self.trail.of(lit).position));
        self.retract(self.trail.of(part[1]).level - 1);
        self.discard(clause);
        if let Some(glue) = glue.or((part.len() == 2).then_some(1)) {
            self.link.share(id, &part, glue);
        }
        if let Some(added) = self.add_clause(&part, id, glue).clause() {
            self.database.arena.header_mut(added).set_used(used);
            self.database.arena.header_mut(added).set_vivified(true);
        }
        Ok(())
    }

    /// Makes sure that `heir`, which subsumes `clause`, lives at least as long as that would have.
    pub(super) fn inherit(&mut self, heir: Option<ClauseRef>, clause: ClauseRef) {
        let Some(heir) = heir else { return };
        let old = self.database.arena.header(clause);
        let (redundant, glue, used) = (old.is_redundant(), old.glue(), old.used());
        let header = self.database.arena.header_mut(heir);
        header.set_glue(header.glue().min(glue));
        header.set_used(header.used().max(used));
        if !redundant {
            header.make_irredundant();
        }
    }
}

#[inline]
fn rank(lit: Lit, counts: &ByLit<u32>) -> u64 {
    u64::from(counts[lit]) << 32 | u64::from(lit.0)
}
