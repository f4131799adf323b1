//! SAT sweeping (Biere, Fazekas, Fleury and Froleyks 2024): looks for units and equivalences in the
//! neighbourhood of one variable after the other. It finds those of a miter whose two circuits
//! differ in structure. Each merge brings more of the circuits within reach, so the merged
//! variable is next, and earns the ticks to go on.

use super::environment::{Environment, Finding, Limits};
use super::occurrences::Occurrences;
use crate::link::Proof;
use crate::solver::{Done, Solver, Step};
use crate::state::{Lit, Var};
use vouchsat_engine::LocalId;

/// The ticks that a finding adds to the budget, and the most that all add, in budgets. Without a
/// bound, model-checking formulas with thousands of easy findings took several times as long.
const REWARD: u64 = 50_000;
const MAX_EARNINGS: u64 = 6;

/// The most ticks for one neighbourhood, which bounds the wait for a stop.
const MAX_TICKS: u64 = 2_000_000;

impl<P: Proof> Solver<'_, P> {
    /// Returns whether it paid. Equivalences are left as binary clauses for substitution.
    pub(super) fn sweep(&mut self) -> Step<bool> {
        let ticks =
            self.simplifier.sweep.grant(self.options.sweep_effort, &self.options, &self.statistics);
        if ticks == 0 {
            return Ok(false);
        }
        let cleaned = self.detach()?;
        let mut occurrences = self.list_occurrences(cleaned)?;
        let mut schedule = self.sweep_schedule(&occurrences)?;
        // Neighbourhoods grow each time that all variables have had their turn.
        let growth = self.simplifier.sweeps_completed.min(5);
        let limits =
            Limits { depth: 2 + growth.min(1), variables: 256 << growth, clauses: 1024 << growth };
        let (first_deadline, mut earned) = (self.deadline(ticks), 0);
        while !self.is_past(first_deadline + earned)
            && let Some((_, centre)) = schedule.pop()
        {
            self.touched[centre].swept = true;
            let environment =
                Environment::around(centre, limits, &occurrences, &self.database.arena);
            let (findings, spent) = environment.examine(&mut self.link, MAX_TICKS.min(ticks));
            for finding in findings {
                earned = (earned + REWARD).min(MAX_EARNINGS * ticks);
                match finding {
                    Finding::Refutation => return Err(Done::Refuted),
                    Finding::Unit(lit, id) => {
                        self.statistics.swept_units += 1;
                        self.add_listed(&mut occurrences, &[lit], id)?;
                    }
                    Finding::Equivalence([lit, other], [forward, backward]) => {
                        self.statistics.swept_equivalences += 1;
                        self.replace_listed(&mut occurrences, lit, other, forward)?;
                        self.replace_listed(&mut occurrences, !lit, !other, backward)?;
                        schedule.push((0, other.var()));
                    }
                }
            }
            self.apply_units(&mut occurrences)?;
            self.spend(spent)?;
        }
        drop(occurrences);
        self.attach(cleaned, |_| false)?;
        Ok(4 * earned >= ticks)
    }

    /// The variables that have not had their turn, those with the fewest clauses last.
    fn sweep_schedule(&mut self, occurrences: &Occurrences) -> Step<Vec<(i64, Var)>> {
        let counts =
            |var: Var| [true, false].map(|sign| i64::from(occurrences.counts[var.lit(sign)]));
        let eligible = Var::all(self.trail.variables()).filter(|&var| !counts(var).contains(&0));
        if eligible.clone().all(|var| self.touched[var].swept) {
            self.simplifier.sweeps_completed += 1;
            self.touched.as_mut_slice().iter_mut().for_each(|touched| touched.swept = false);
        }
        let waiting = eligible.filter(|&var| !self.touched[var].swept);
        let mut schedule: Vec<_> =
            waiting.map(|var| (-counts(var).iter().sum::<i64>(), var)).collect();
        self.sort(&mut schedule).map(|()| schedule)
    }

    /// Puts `other` for `lit` in the listed clauses. Clause `id` says that `lit` implies `other`;
    /// it stays in the formula, but unlisted, so that no neighbourhood finds `lit` again.
    fn replace_listed(
        &mut self,
        occurrences: &mut Occurrences,
        lit: Lit,
        other: Lit,
        id: LocalId,
    ) -> Step {
        self.link.share(id, &[!lit, other], 1);
        self.database.arena.push(&[!lit, other], id, None);
        for position in occurrences.lists.positions(lit) {
            let (clause, arena) = (occurrences.lists.get(position), &self.database.arena);
            if arena.header(clause).is_garbage() {
                continue;
            }
            let mut new: Vec<Lit> = arena
                .literals(clause)
                .iter()
                .copied()
                .filter(|&l| l != lit && l != other)
                .collect();
            new.push(other);
            // Merged gates have the same clauses.
            let rarest = new
                .iter()
                .map(|&l| &occurrences.lists[l])
                .min_by_key(|list| list.len())
                .unwrap_or_default();
            let subsumes = |&old| {
                !arena.header(old).is_garbage()
                    && arena.literals(old).iter().all(|l| new.contains(l))
            };
            let ticks = 4 + rarest.len() as u64;
            if !new.contains(&!other) && !rarest.iter().any(subsumes) {
                let derived = self.link.derive(&new, &[id, arena.header(clause).id]);
                self.add_listed(occurrences, &new, derived)?;
            }
            self.discard_listed(occurrences, clause);
            self.spend(ticks)?;
        }
        Ok(())
    }
}
