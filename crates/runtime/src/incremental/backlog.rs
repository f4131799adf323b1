//! The clauses since the last query, cut into increments.

use crate::lane::Increment;
use vouchsat_engine::Literal;

/// Literals from which an increment is closed. It is one directive and one message.
const LENGTH: usize = 1 << 14;

#[derive(Default)]
pub(super) struct Backlog {
    closed: Vec<Increment>,
    open: Vec<Literal>,
    /// The highest variable of the job so far.
    pub(super) variables: u32,
}

impl Backlog {
    /// Takes literals and closing zeros, which may end inside a clause.
    pub(super) fn add(&mut self, literals: &[Literal]) {
        self.admit(literals);
        for piece in literals.split_inclusive(|&literal| literal == 0) {
            self.open.extend_from_slice(piece);
            if self.open.len() >= LENGTH && piece.last() == Some(&0) {
                self.close();
            }
        }
    }

    /// Takes an increment as rank 0 has cut it.
    pub(super) fn add_whole(&mut self, increment: Vec<Literal>) {
        self.admit(&increment);
        self.closed.push(increment.into());
    }

    pub(super) fn admit(&mut self, literals: &[Literal]) {
        self.variables =
            literals.iter().map(|literal| literal.unsigned_abs()).fold(self.variables, u32::max);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.closed.is_empty() && self.open.is_empty()
    }

    /// No clause may be open.
    pub(super) fn take(&mut self) -> Vec<Increment> {
        if !self.open.is_empty() {
            self.close();
        }
        std::mem::take(&mut self.closed)
    }

    fn close(&mut self) {
        self.closed.push(self.open.as_slice().into());
        self.open.clear();
    }
}
