//! Watches a rank's memory, and says when a lane has to go.

use crate::failure::Halt;
use crate::memory::{self, megabytes};
use crate::{Limit, address_space};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(100);

/// Above this share of the limit a lane is retired.
const RETIRE_ABOVE: f64 = 0.9;

pub(crate) struct MemoryWatch {
    pub(crate) limit: u64,
    /// What the rank's child processes hold, its checkers aside.
    pub(crate) others: u64,
    pub(crate) latest: u64,
    pub(crate) peak: u64,
    last_measured: Instant,
}

impl MemoryWatch {
    pub(crate) fn new(limit: u64) -> Self {
        Self { limit, others: 0, latest: 0, peak: 0, last_measured: Instant::now() }
    }

    pub(crate) fn is_due(&self) -> bool {
        self.last_measured.elapsed() >= INTERVAL
    }

    pub(crate) fn postpone(&mut self) {
        self.last_measured = Instant::now();
    }

    pub(crate) fn measure(&mut self, checkers: u64) {
        self.latest = memory::resident(std::process::id()) + checkers + self.others;
        self.peak = self.peak.max(self.latest);
        self.postpone();
    }

    /// Whether to retire the last of the `active` lanes. With one left, the search ends at the limit.
    pub(crate) fn must_retire(
        &self,
        rank: usize,
        active: usize,
        notes: &mut Vec<String>,
    ) -> Result<bool, Halt> {
        let mapped = address_space::tightest().map(|space| (space.used, space.limit));
        let mut budgets = [(self.latest, self.limit)].into_iter().chain(mapped);
        let short = budgets.find(|&(used, limit)| used as f64 > RETIRE_ABOVE * limit as f64);
        let Some((used, limit)) = short else { return Ok(false) };
        let (used, limit) = (megabytes(used), megabytes(limit));
        if active > 1 {
            let left = active - 1;
            notes.push(format!("rank {rank} uses {used} of {limit}: retiring a lane, {left} left"));
        } else if self.latest > self.limit {
            notes.push(format!("rank {rank} uses {used} with one lane, over the limit of {limit}"));
            return Err(Halt::Limit(Limit::Memory));
        }
        Ok(active > 1)
    }
}
