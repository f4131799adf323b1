//! Bounded variable elimination (Eén and Biere 2005): replace a variable's clauses by their
//! resolvents, if those are not many more. How many more starts at none, and doubles each time
//! that no variable is left to try (Nabeshima et al. 2015).

use super::definition::Sides;
use super::occurrences::Occurrences;
use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ByVar, ClauseRef, Lit, Var};

const MAX_OCCURRENCES: u32 = 2000;
const MAX_RESOLVENT: usize = 100;

/// Turns of subsumption and elimination in one round.
const TURNS: usize = 2;

#[derive(Default)]
struct Resolvents {
    literals: Vec<Lit>,
    /// Where each ends in `literals`, and the two clauses that it comes from.
    ends: Vec<(usize, [ClauseRef; 2])>,
}

impl<P: Proof> Solver<'_, P> {
    pub(super) fn eliminate(&mut self) -> Step {
        let (options, statistics) = (&self.options, &self.statistics);
        let subsume_ticks =
            self.simplifier.subsume.grant(options.subsume_effort, options, statistics);
        let eliminate_ticks =
            self.simplifier.elimination.grant(options.eliminate_effort, options, statistics);
        // A tick here is cheaper than one of search. On top of its share, each may look at every
        // clause a few times, unless the formula is so large that search would wait long for that.
        let [subsume_ticks, eliminate_ticks] = [subsume_ticks, eliminate_ticks]
            .map(|t| if t == 0 { 0 } else { 5 * t + 30 * self.database.size.min(1 << 20) });
        let mut cleaned = self.detach()?;
        let mut gone = ByVar::new(self.trail.variables(), false);
        let mut complete = false;
        for _ in 0..TURNS {
            self.subsume(subsume_ticks)?;
            let mut occurrences = self.list_occurrences(cleaned)?;
            let before = self.statistics.eliminated;
            complete = self.eliminate_candidates(&mut occurrences, &mut gone, eliminate_ticks)?;
            cleaned = self.trail.len();
            self.discard_over_gone(&gone)?;
            if self.statistics.eliminated == before {
                break;
            }
        }
        if complete && self.simplifier.bound < self.options.eliminate_bound {
            self.simplifier.bound = (2 * self.simplifier.bound).max(1);
            self.touched.as_mut_slice().iter_mut().for_each(|touched| touched.removed = true);
        }
        // Redundant clauses may still hold the new units.
        self.attach(0, |var| gone[var])?;
        self.remove_fixed()
    }

    /// Returns whether every candidate had its turn.
    fn eliminate_candidates(
        &mut self,
        occurrences: &mut Occurrences,
        gone: &mut ByVar<bool>,
        ticks: u64,
    ) -> Step<bool> {
        for var in Var::all(self.trail.variables()).filter(|&var| self.touched[var].removed) {
            occurrences.reconsider(var, true);
            self.link.pace(1)?;
        }
        let (deadline, mut sides, mut resolvents) =
            (self.deadline(ticks), Sides::default(), Resolvents::default());
        while !self.is_past(deadline) {
            let Some(var) = occurrences.candidates.pop() else { return Ok(true) };
            let pivot = var.lit(true);
            self.touched[var].removed = false;
            self.spend(2)?;
            let [positive, negative] = [pivot, !pivot].map(|lit| occurrences.counts[lit]);
            let is_crowded = positive > 0 && negative > 0 && positive + negative > MAX_OCCURRENCES;
            if gone[var] || !self.trail.is_free(var) || is_crowded {
                continue;
            }
            for (side, lit) in sides.iter_mut().zip([pivot, !pivot]) {
                self.spend(occurrences.lists[lit].len() as u64)?;
                occurrences
                    .lists
                    .retain(lit, |clause| !self.database.arena.header(clause).is_garbage());
                side.clear();
                side.extend(occurrences.lists[lit].iter().map(|&clause| (clause, false)));
            }
            let defined = positive > 1 && negative > 1 && self.find_definition(pivot, &mut sides);
            if self.resolve_all(pivot, &sides, defined, &mut resolvents)? {
                gone[var] = true;
                self.replace_by_resolvents(occurrences, pivot, &sides, &resolvents)?;
            }
        }
        Ok(false)
    }

    /// Returns whether the resolvents are few and short enough.
    fn resolve_all(
        &mut self,
        pivot: Lit,
        sides: &Sides,
        defined: bool,
        out: &mut Resolvents,
    ) -> Step<bool> {
        let most = sides[0].len() + sides[1].len() + self.simplifier.bound;
        out.literals.clear();
        out.ends.clear();
        for &(first, first_defines) in &sides[0] {
            let arena = &self.database.arena;
            let own = arena.literals(first).iter().filter(|&&lit| lit != pivot);
            own.clone().for_each(|&lit| self.marks[lit] = true);
            let mut ticks = 1;
            let mut partners =
                sides[1].iter().filter(|&&(_, defines)| !defined || first_defines || defines);
            let fits = partners.all(|&(second, _)| {
                ticks += 1;
                let (start, other) = (out.literals.len(), arena.literals(second));
                if other.iter().any(|&lit| self.marks[!lit]) {
                    return true;
                }
                out.literals.extend(own.clone());
                out.literals.extend(other.iter().filter(|&&lit| lit != !pivot && !self.marks[lit]));
                out.ends.push((out.literals.len(), [first, second]));
                out.ends.len() <= most && out.literals.len() - start <= MAX_RESOLVENT
            });
            own.for_each(|&lit| self.marks[lit] = false);
            self.spend(ticks)?;
            if !fits {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn replace_by_resolvents(
        &mut self,
        occurrences: &mut Occurrences,
        pivot: Lit,
        sides: &Sides,
        resolvents: &Resolvents,
    ) -> Step {
        self.statistics.eliminated += 1;
        let mut start = 0;
        for &(end, parents) in &resolvents.ends {
            let literals = &resolvents.literals[std::mem::replace(&mut start, end)..end];
            let id = self
                .link
                .derive(literals, &parents.map(|clause| self.database.arena.header(clause).id));
            self.add_listed(occurrences, literals, id)?;
        }
        // A model first gets the value that suits the larger side, and changes it if the smaller
        // side needs that.
        let smaller = usize::from(sides[1].len() < sides[0].len());
        let witness = pivot.negated_if(smaller == 1);
        for &(clause, _) in &sides[smaller] {
            let others = self.database.arena.literals(clause).iter().filter(|&&lit| lit != witness);
            self.extension.push(self.link.name(witness), others.map(|&lit| self.link.name(lit)));
        }
        self.extension.push(self.link.name(!witness), std::iter::empty());
        sides.iter().flatten().for_each(|&(clause, _)| self.discard_listed(occurrences, clause));
        self.spend(resolvents.literals.len() as u64)?;
        self.apply_units(occurrences)
    }

    /// Deletes the redundant clauses over eliminated variables.
    fn discard_over_gone(&mut self, gone: &ByVar<bool>) -> Step {
        let mut cursor = self.database.first_redundant;
        while let Some(clause) = self.database.arena.next_live(&mut cursor) {
            if self.database.arena.literals(clause).iter().any(|lit| gone[lit.var()]) {
                self.discard(clause);
            }
            self.spend(1)?;
        }
        Ok(())
    }
}
