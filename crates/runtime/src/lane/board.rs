//! Where a rank posts increments and queries for its lanes.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use vouchsat_engine::Literal;

/// Whole clauses with their closing zeros. Every checker takes the same increments in the same
/// order, so a count of them names a formula throughout the job.
pub(crate) type Increment = Arc<[Literal]>;

#[derive(Default)]
pub(crate) struct Notice {
    pub(crate) increments: Vec<Increment>,
    /// Of the latest query. The first is 1.
    pub(crate) number: u64,
    pub(crate) variables: u32,
    pub(crate) assumptions: Vec<Literal>,
}

#[derive(Default)]
pub(crate) struct Board {
    notice: Mutex<Notice>,
    /// The number of the query that needs a reply, or 0.
    open: AtomicU64,
    /// The same once all lanes are to work on it, and not just the job's first.
    open_to_all: AtomicU64,
    /// Whether a lane has come as far as to ask for a query.
    pub(crate) is_attended: AtomicBool,
    /// Learned clauses up to this length are wanted, be there other lanes or not.
    pub(crate) learned_length: AtomicUsize,
}

impl Board {
    pub(crate) fn notice(&self) -> MutexGuard<'_, Notice> {
        self.notice.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Opens a query, over the increments so far and the `new` ones, to the job's first lane.
    pub(crate) fn post(
        &self,
        number: u64,
        new: Vec<Increment>,
        variables: u32,
        assumptions: &[Literal],
    ) {
        let mut notice = self.notice();
        notice.increments.extend(new);
        (notice.number, notice.variables) = (number, variables);
        assumptions.clone_into(&mut notice.assumptions);
        self.withdraw();
        // A lane that sees the number should not find the lock held.
        drop(notice);
        self.open.store(number, Relaxed);
    }

    pub(crate) fn open_to_all(&self) {
        self.open_to_all.store(self.open.load(Relaxed), Relaxed);
    }

    pub(crate) fn withdraw(&self) {
        self.open.store(0, Relaxed);
        self.open_to_all.store(0, Relaxed);
    }

    /// The number of the query that the job's first lane is to work on, or any other lane; or 0.
    pub(crate) fn open_to(&self, is_first: bool) -> u64 {
        if is_first { &self.open } else { &self.open_to_all }.load(Relaxed)
    }
}
