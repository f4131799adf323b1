//! Simplification, before search and between its rounds, always from level 0.
//!
//! Probing rounds work on the attached clauses and use propagation. Elimination rounds detach the
//! clauses and work with occurrence lists. Each technique has a budget of ticks.

mod attach;
mod certifier;
mod circuit;
mod congruence;
mod definition;
mod eliminate;
mod embedded;
mod environment;
mod gates;
mod merge;
mod occurrences;
mod probe;
mod prove;
mod simulation;
mod substitute;
mod subsume;
mod sweep;
mod transitive;
mod vivify;

use crate::link::Proof;
use crate::search::{Backoff, Budget, Timer};
use crate::solver::{Solver, Step};
use crate::{Modes, Options};

/// With more clauses, the passes of preprocessing would keep the search waiting for over ten seconds
/// (measured on random 3-SAT), so simplification is left to its rounds.
const MAX_PREPROCESSED: u64 = 8_000_000;

/// With more clauses, listing them for merging gates or for a first sweep costs more than its budget.
const MAX_LISTED: u64 = 1_000_000;

/// What has happened to a variable and its irredundant clauses since a technique last looked.
#[derive(Clone, Copy)]
pub(crate) struct Touched {
    /// A clause was added or shortened, so it may subsume or be subsumed.
    pub(crate) added: bool,
    /// A clause was removed, so the variable may be cheap enough to eliminate now.
    pub(crate) removed: bool,
    /// Its neighbourhood has been swept.
    pub(crate) swept: bool,
    /// How many imports have had it since the last elimination.
    pub(crate) imported: u16,
}

impl Touched {
    pub(crate) const FRESH: Self = Self { added: true, removed: true, swept: false, imported: 0 };
}

pub(crate) struct Simplifier {
    pub(crate) probe: Timer,
    pub(crate) eliminate: Timer,
    /// The search ticks when the clauses were last attached.
    attached_at: u64,
    congruence_backoff: Backoff,
    sweep_backoff: Backoff,
    congruence: Budget,
    sweep: Budget,
    failed_literals: Budget,
    transitive: Budget,
    vivify: Budget,
    subsume: Budget,
    elimination: Budget,
    /// Where probing and transitive reduction go on next time, as literal codes.
    next_probe: usize,
    next_transitive: usize,
    /// How many clauses an elimination may add just now.
    bound: usize,
    sweeps_completed: u32,
    /// The count of imports at the last elimination.
    imported: u64,
}

impl Simplifier {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            probe: Timer::at(options.probe_interval),
            eliminate: Timer::at(options.eliminate_interval),
            attached_at: 0,
            congruence_backoff: Backoff::default(),
            sweep_backoff: Backoff::default(),
            congruence: Budget::default(),
            sweep: Budget::default(),
            failed_literals: Budget::default(),
            transitive: Budget::default(),
            vivify: Budget::default(),
            subsume: Budget::default(),
            elimination: Budget::default(),
            next_probe: 0,
            next_transitive: 0,
            bound: 0,
            sweeps_completed: 0,
            imported: 0,
        }
    }
}

impl<P: Proof> Solver<'_, P> {
    pub(crate) fn preprocess(&mut self) -> Step {
        self.remove_fixed()?;
        if self.database.size > MAX_PREPROCESSED {
            return Ok(());
        }
        // First of all, since every other technique blurs the gates.
        if self.database.size <= MAX_LISTED {
            self.merge_gates()?;
        }
        self.substitute()?;
        self.close_congruences()?;
        self.substitute()?;
        self.probe_failed_literals()?;
        // Before elimination, which removes one of many an equivalent pair.
        if self.database.size <= MAX_LISTED {
            self.sweep()?;
            self.substitute()?;
        }
        self.eliminate()
    }

    pub(crate) fn probe_round(&mut self) -> Step {
        self.statistics.probe_rounds += 1;
        let (conflicts, round) = (self.statistics.conflicts, self.statistics.probe_rounds);
        self.simplifier.probe.set_growing(conflicts, self.options.probe_interval, round, 3);
        self.backtrack(0);
        let thorough = self.may_pass_over_clauses();
        if thorough && self.simplifier.congruence_backoff.is_ready() {
            let merged = self.close_congruences()?;
            self.simplifier.congruence_backoff.record(merged);
            self.substitute()?;
        }
        self.probe_failed_literals()?;
        self.vivify()?;
        self.reduce_transitive()?;
        // All that sweeping finds is shared, so the lanes that look for models leave it to the others.
        let sweeps = !self.link.is_sharing() || self.options.modes != Modes::Stable;
        if thorough && sweeps && self.simplifier.sweep_backoff.is_ready() {
            let paid = self.sweep()?;
            self.simplifier.sweep_backoff.record(paid);
        } else {
            self.simplifier.sweep.forgo(&self.statistics);
        }
        if thorough {
            self.substitute()?;
            self.remove_fixed()?;
        }
        Ok(())
    }

    pub(crate) fn elimination_round(&mut self) -> Step {
        self.statistics.elimination_rounds += 1;
        let (conflicts, round) = (self.statistics.conflicts, self.statistics.elimination_rounds);
        self.simplifier.eliminate.set_growing(conflicts, self.options.eliminate_interval, round, 2);
        self.backtrack(0);
        self.eliminate()
    }

    /// Whether the search has done enough since the last pass over all clauses to pay for another.
    pub(crate) fn may_pass_over_clauses(&self) -> bool {
        let since = self.statistics.search_ticks - self.simplifier.attached_at;
        since >= self.options.ticks_per_pass * self.database.size
    }

    /// The count of other ticks at which a technique that starts now with `ticks` has to end.
    fn deadline(&self, ticks: u64) -> u64 {
        self.statistics.other_ticks + ticks
    }

    fn is_past(&self, deadline: u64) -> bool {
        self.statistics.other_ticks >= deadline
    }

    /// Sorts in pieces, so that a stop is not kept waiting for the whole.
    fn sort<T: Ord>(&mut self, items: &mut [T]) -> Step {
        if items.len() <= 1 << 18 {
            items.sort_unstable();
            return self.spend(items.len() as u64);
        }
        let (low, _, high) = items.select_nth_unstable(items.len() / 2);
        self.spend(low.len() as u64 / 4)?;
        self.sort(low)?;
        self.sort(high)
    }
}
