//! The variables to try to eliminate, in buckets by how many pairs of clauses they have.
//!
//! A bucket is a queue, so variables come mostly in their order, with clauses near those of the
//! last. A heap gives that up, and costs more than the elimination itself. A stack would eat along
//! a chain of gates, and copy an ever longer clause at each step.

use crate::state::{ByLit, ByVar, Var};
use std::collections::VecDeque;

/// Costs below this have a bucket each. Above, each doubling has eight.
const EXACT: u64 = 64;

const ABSENT: u8 = u8::MAX;

pub(super) struct Candidates {
    /// An entry counts only if its variable is `listed` there.
    buckets: Vec<VecDeque<Var>>,
    /// No higher than the bucket that a variable's cost asks for: a rise is noticed by `pop`.
    listed: ByVar<u8>,
    /// The buckets below this are empty.
    lowest: usize,
}

impl Candidates {
    pub(super) fn new(variables: usize) -> Self {
        let buckets = vec![VecDeque::new(); ABSENT.into()];
        Self { buckets, listed: ByVar::new(variables, ABSENT), lowest: 0 }
    }

    /// Makes `var` a candidate, or moves it forward if it has become cheaper.
    #[inline]
    pub(super) fn push(&mut self, var: Var, counts: &ByLit<u32>) {
        let bucket = bucket_of(var, counts);
        if bucket < self.listed[var] {
            self.listed[var] = bucket;
            self.buckets[usize::from(bucket)].push_back(var);
            self.lowest = self.lowest.min(bucket.into());
        }
    }

    /// The variable that is likely to come after `others` more.
    #[inline]
    pub(super) fn upcoming(&self, others: usize) -> Option<Var> {
        self.buckets.get(self.lowest)?.get(others).copied()
    }

    /// One of the cheapest.
    pub(super) fn pop(&mut self, counts: &ByLit<u32>) -> Option<Var> {
        loop {
            let Some(var) = self.buckets.get_mut(self.lowest)?.pop_front() else {
                self.lowest += 1;
                continue;
            };
            if usize::from(self.listed[var]) == self.lowest {
                self.listed[var] = ABSENT;
                if usize::from(bucket_of(var, counts)) <= self.lowest {
                    return Some(var);
                }
                self.push(var, counts);
            }
        }
    }
}

#[inline]
fn bucket_of(var: Var, counts: &ByLit<u32>) -> u8 {
    let [positive, negative] = [true, false].map(|sign| u64::from(counts[var.lit(sign)]));
    let cost = positive * negative + positive + negative;
    if cost < EXACT {
        return cost as u8;
    }
    let doublings = u64::from((cost / EXACT).ilog2());
    (EXACT + 8 * doublings + (cost >> (doublings + 3)) % 8).min(u64::from(ABSENT) - 1) as u8
}
