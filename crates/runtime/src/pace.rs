//! The time of a deterministic job, which is counted in ticks and cut into epochs.

use crate::Job;
use serde::{Deserialize, Serialize};
use std::time::Duration;
use vouchsat_engine::options::Table;

/// What a tick of search takes, roughly. Sharing states its volumes per span of time.
const NANOSECONDS_PER_TICK: u64 = 25;

/// Ends each warning about something that another run might not meet.
pub(crate) const NO_REPEAT: &str = "; this run no longer repeats";

vouchsat_engine::options! {
    #[derive(Copy, Serialize, Deserialize)]
    pub(crate) struct Pace {
        // As long as a round of sharing among many lanes in a job that goes by the clock.
        /// The ticks of an epoch
        epoch_ticks: u64 = 100_000, 10_000..=4_000_000;
        /// What is exported in epoch e is imported from epoch e + this on
        epoch_delay: u64 = 3, 1..=1000;
    }
}

impl Pace {
    /// Absent unless the job is deterministic.
    pub(crate) fn of(job: &Job) -> Option<Self> {
        let mut pace = Self::default();
        pace.apply(&job.settings, None);
        job.deterministic.then_some(pace)
    }

    /// The epoch of the job's tick `ticks`, which is also the number of epochs that are over by then.
    pub(crate) fn epoch(self, ticks: u64) -> u64 {
        ticks / self.epoch_ticks
    }

    /// The time that `epochs` epochs stand for.
    pub(crate) fn span(self, epochs: u64) -> Duration {
        Duration::from_nanos(epochs * self.epoch_ticks * NANOSECONDS_PER_TICK)
    }
}

/// Where a deterministic job stands, as far as a rank knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Standing {
    /// Presolve takes at least these ticks. Once G is sent, it has taken exactly these.
    pub(crate) presolve: u64,
    /// The ticks of the best answer so far, or `u64::MAX`.
    pub(crate) bound: u64,
}

impl Standing {
    pub(crate) const START: Self = Self { presolve: 0, bound: u64::MAX };

    /// Whether an answer has come too early for any lane on G to match it.
    pub(crate) fn outruns_presolve(self) -> bool {
        self.bound < self.presolve
    }
}
