//! When each part of the search is due, and how much it may spend.

use super::mode::Mode;
use super::reduce::Tiers;
use super::restart::Restarts;
use crate::{Options, Statistics};

/// A point in the count of conflicts.
pub(crate) struct Timer(u64);

impl Timer {
    pub(crate) fn at(conflicts: u64) -> Self {
        Self(conflicts)
    }

    #[inline]
    pub(crate) fn is_due(&self, conflicts: u64) -> bool {
        conflicts >= self.0
    }

    pub(crate) fn set(&mut self, conflicts: u64, delay: u64) {
        self.0 = conflicts.saturating_add(delay.max(1));
    }

    /// After round n, waits `interval` times n log^power n.
    pub(crate) fn set_growing(&mut self, conflicts: u64, interval: u64, round: u64, power: i32) {
        let factor = round as f64 * (round as f64 + 9.0).log10().powi(power);
        self.set(conflicts, (interval as f64 * factor) as u64);
    }
}

/// Gives a technique its share of the ticks that the search has spent since its last turn.
#[derive(Default)]
pub(crate) struct Budget {
    last_search_ticks: u64,
}

impl Budget {
    /// Lets a turn pass without saving its ticks for the next.
    pub(crate) fn forgo(&mut self, statistics: &Statistics) {
        self.last_search_ticks = statistics.search_ticks;
    }

    pub(crate) fn grant(&mut self, effort: u64, options: &Options, statistics: &Statistics) -> u64 {
        let last = std::mem::replace(&mut self.last_search_ticks, statistics.search_ticks);
        (statistics.search_ticks - last).max(options.minimum_ticks) * effort / 1000
    }
}

/// Skips more and more turns of something that keeps failing.
#[derive(Default)]
pub(crate) struct Backoff {
    interval: u32,
    left: u32,
}

impl Backoff {
    pub(crate) fn is_ready(&mut self) -> bool {
        let ready = self.left == 0;
        self.left = self.left.saturating_sub(1);
        ready
    }

    pub(crate) fn record(&mut self, success: bool) {
        self.interval = if success { self.interval / 2 } else { self.interval.saturating_add(1) };
        self.left = self.interval;
    }
}

/// An exponential moving average, corrected for its start at zero.
#[derive(Clone)]
pub(crate) struct Average {
    biased: f64,
    weight: f64,
    rate: f64,
}

impl Average {
    pub(crate) fn over(window: f64) -> Self {
        Self { biased: 0.0, weight: 0.0, rate: 1.0 / window }
    }

    #[inline]
    pub(crate) fn update(&mut self, value: f64) {
        self.biased += self.rate * (value - self.biased);
        self.weight += self.rate * (1.0 - self.weight);
    }

    #[inline]
    pub(crate) fn get(&self) -> f64 {
        self.biased / self.weight.max(self.rate)
    }
}

pub(crate) struct Schedule {
    pub(crate) mode: Mode,
    pub(crate) restarts: Restarts,
    /// For focused and for stable mode, like the next.
    pub(crate) tiers: [Tiers; 2],
    pub(crate) decisions_per_conflict: [Average; 2],
    pub(crate) decisions_at_conflict: u64,
    pub(crate) reason_bumping: Backoff,
    pub(crate) reduce: Timer,
    pub(crate) reorder: Timer,
    pub(crate) rephase: Timer,
    pub(crate) import: Timer,
    pub(crate) walk: Budget,
    /// The next run of random decisions, how many there were, and the end of the current one.
    pub(crate) random_start: Timer,
    pub(crate) random_runs: u64,
    pub(crate) random_end: Timer,
}

impl Schedule {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            mode: Mode::new(options),
            restarts: Restarts::new(options),
            tiers: [Tiers::new(), Tiers::new()],
            decisions_per_conflict: [Average::over(1e5), Average::over(1e5)],
            decisions_at_conflict: 0,
            reason_bumping: Backoff::default(),
            reduce: Timer::at(options.reduce_interval),
            reorder: Timer::at(options.reorder_interval / 10),
            rephase: Timer::at(options.rephase_interval),
            import: Timer::at(0),
            walk: Budget::default(),
            random_start: Timer::at(options.mode_interval / 2),
            random_runs: 0,
            random_end: Timer::at(0),
        }
    }
}
