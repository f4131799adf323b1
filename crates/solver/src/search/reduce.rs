//! Forgets learned clauses. Those of low glue (Audemard and Simon 2009) stay while they are used;
//! what counts as low follows the glues that analysis really uses (Gstrein et al. 2025).

use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ClauseRef, MAX_GLUE, MAX_USED};

/// The glue limits of one mode.
pub(crate) struct Tiers {
    uses: [u64; MAX_GLUE as usize + 1],
    /// Half of all uses are of clauses up to this glue. They stay for many idle reductions.
    pub(crate) first: u32,
    /// Nine in ten are up to this. They stay for one.
    pub(crate) second: u32,
}

impl Tiers {
    pub(crate) fn new() -> Self {
        Self { uses: [0; _], first: 2, second: 6 }
    }

    #[inline]
    pub(crate) fn note_use(&mut self, glue: u32) {
        self.uses[glue as usize] += 1;
    }

    fn update(&mut self) {
        let total: u64 = self.uses.iter().sum();
        let glue_for = |percent: u64| {
            let mut sum = 0;
            let is_short = |&&count: &&u64| {
                sum += count;
                100 * sum < percent * total
            };
            self.uses.iter().take_while(is_short).count() as u32
        };
        if total > 0 {
            (self.first, self.second) = (glue_for(50), glue_for(90));
        }
    }
}

impl<P: Proof> Solver<'_, P> {
    pub(crate) fn reduce(&mut self) -> Step {
        self.statistics.reductions += 1;
        let round = self.statistics.reductions as f64;
        let delay = self.options.reduce_interval as f64 * round.sqrt();
        self.schedule.reduce.set(self.statistics.conflicts, delay as u64);

        let mut candidates = self.reduction_candidates();
        // Half of them go at first, and up to nine in ten later.
        let doomed = (candidates.len() as f64 * (0.9 - 0.4 / (round + 9.0).log10())) as usize;
        if doomed > 0 {
            candidates.select_nth_unstable(doomed);
        }
        candidates[..doomed].iter().for_each(|&(_, clause)| self.discard(clause));
        self.statistics.reduced_clauses += doomed as u64;

        if self.trail.end_of(0) > 0 && self.may_pass_over_clauses() {
            self.backtrack(0);
            return self.remove_fixed();
        }
        self.collect()
    }

    pub(crate) fn collect(&mut self) -> Step {
        self.analyzer.forget_recent();
        self.database.collect(&mut self.trail);
        self.spend(self.database.size)
    }

    /// The clauses that may go, the least useful with the lowest keys.
    fn reduction_candidates(&mut self) -> Vec<(u64, ClauseRef)> {
        let tiers = &mut self.schedule.tiers[usize::from(self.order.is_stable())];
        tiers.update();
        let (arena, mut cursor) = (&mut self.database.arena, self.database.first_redundant);
        let mut candidates = Vec::new();
        while let Some(clause) = arena.next_live(&mut cursor) {
            let header = arena.header_mut(clause);
            let (used, glue, length) = (header.used(), header.glue(), header.len());
            header.set_used(used.saturating_sub(1));
            let stays = !header.is_redundant()
                || (glue <= tiers.first && used > 0)
                || (glue <= tiers.second && used >= MAX_USED - 1);
            if !stays && self.trail.implied_by(arena, clause).is_none() {
                candidates.push((!(u64::from(glue) << 32 | length as u64), clause));
            }
        }
        candidates
    }
}
