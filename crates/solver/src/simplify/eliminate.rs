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

/// An import over an eliminated variable is lost, so a variable stays if it is in more than one of
/// this many. Without that, two lanes lost up to half of their imports.
const MAX_LOST_IMPORTS: u64 = 2000;

/// Turns of subsumption and elimination in one round.
const TURNS: usize = 2;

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
        self.simplifier.imported = self.statistics.imported;
        self.touched.as_mut_slice().iter_mut().for_each(|touched| touched.imported = 0);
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
        let (deadline, mut sides, mut pairs) = (self.deadline(ticks), Sides::default(), Vec::new());
        while !self.is_past(deadline) {
            let Some(var) = occurrences.candidates.pop() else { return Ok(true) };
            let imports = self.statistics.imported - self.simplifier.imported;
            if u64::from(self.touched[var].imported) * MAX_LOST_IMPORTS > imports {
                continue;
            }
            let pivot = var.lit(true);
            self.touched[var].removed = false;
            self.spend(2)?;
            let [positive, negative] = [pivot, !pivot].map(|lit| occurrences.counts[lit]);
            let is_crowded = positive > 0 && negative > 0 && positive + negative > MAX_OCCURRENCES;
            if gone[var] || !self.trail.is_free(var) || is_crowded {
                continue;
            }
            for &clause in occurrences.lists[pivot].iter().chain(&occurrences.lists[!pivot]) {
                self.database.arena.prefetch(clause);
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
            if self.pair_up(pivot, &sides, defined, &mut pairs)? {
                gone[var] = true;
                self.replace_by_resolvents(occurrences, pivot, &sides, &pairs)?;
            }
        }
        Ok(false)
    }

    /// Lists the pairs of clauses that have a resolvent, and returns whether those are few and
    /// short enough. Mostly they are not, so none is built yet.
    fn pair_up(
        &mut self,
        pivot: Lit,
        sides: &Sides,
        defined: bool,
        pairs: &mut Vec<[ClauseRef; 2]>,
    ) -> Step<bool> {
        let most = sides[0].len() + sides[1].len() + self.simplifier.bound;
        pairs.clear();
        for &(first, first_defines) in &sides[0] {
            let arena = &self.database.arena;
            let own = arena.literals(first);
            own.iter().for_each(|&lit| self.marks[lit] = lit != pivot);
            let mut ticks = 1;
            let mut partners =
                sides[1].iter().filter(|&&(_, defines)| !defined || first_defines || defines);
            let fits = partners.all(|&(second, _)| {
                ticks += 1;
                let other = arena.literals(second);
                if other.iter().fold(false, |clash, &lit| clash | self.marks[!lit]) {
                    return true;
                }
                pairs.push([first, second]);
                let fits = |added: usize| own.len() + added - 2 <= MAX_RESOLVENT;
                let added = || other.iter().filter(|&&lit| !self.marks[lit]).count();
                pairs.len() <= most && (fits(other.len()) || fits(added()))
            });
            own.iter().for_each(|&lit| self.marks[lit] = false);
            self.spend(ticks)?;
            if !fits {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn resolve(&mut self, pivot: Lit, parents: [ClauseRef; 2], resolvent: &mut Vec<Lit>) {
        let literals = parents.iter().flat_map(|&clause| self.database.arena.literals(clause));
        let others = literals.filter(|lit| lit.var() != pivot.var());
        resolvent.clear();
        resolvent.extend(others.filter(|&&lit| !std::mem::replace(&mut self.marks[lit], true)));
        resolvent.iter().for_each(|&lit| self.marks[lit] = false);
    }

    fn replace_by_resolvents(
        &mut self,
        occurrences: &mut Occurrences,
        pivot: Lit,
        sides: &Sides,
        pairs: &[[ClauseRef; 2]],
    ) -> Step {
        self.statistics.eliminated += 1;
        let (mut resolvent, mut ticks) = (Vec::new(), 0);
        for &parents in pairs {
            self.resolve(pivot, parents, &mut resolvent);
            let hints = parents.map(|clause| self.database.arena.header(clause).id);
            let id = self.link.derive(&resolvent, &hints);
            self.add_listed(occurrences, &resolvent, id)?;
            ticks += resolvent.len() as u64;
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
        self.spend(ticks)?;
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
