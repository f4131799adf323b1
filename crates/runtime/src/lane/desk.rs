//! A lane's place in an incremental job: the query in hand, and how far its checker has come.

use super::Gauges;
use super::board::Board;
use super::stream::Stream;
use crate::event::Finding;
use crate::spin::spin_until;
use rustc_hash::FxHashSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use vouchsat_engine::{Literal, Query, Reply};
use vouchsat_protocol::Signature;
use vouchsat_sharing::{MAX_LENGTH, SharedClause};

pub(super) struct Desk {
    board: Arc<Board>,
    is_first: bool,
    /// Of the query in hand.
    pub(super) number: u64,
    variables: u32,
    assumptions: Vec<Literal>,
    /// How many increments the lane has taken. The clauses that it exports have this for a serial,
    /// which tells their importers what they are signed under.
    pub(super) reached: u32,
}

impl Desk {
    pub(super) fn new(board: Arc<Board>, is_first: bool) -> Self {
        Self { board, is_first, number: 0, variables: 0, assumptions: Vec::new(), reached: 0 }
    }

    /// As `Queries::next_query`. The thread is unparked for a query and for a stop.
    pub(super) fn next_query(
        &mut self,
        gauges: &Gauges,
        mut stream: Option<&mut Stream>,
        query: &mut Query,
    ) -> bool {
        self.board.is_attended.store(true, Relaxed);
        let increments = loop {
            let is_called =
                || self.board.open_to(self.is_first) > self.number || gauges.stop.load(Relaxed);
            if self.is_first {
                spin_until(is_called);
            }
            while !is_called() {
                std::thread::park();
            }
            if gauges.stop.load(Relaxed) {
                return false;
            }
            let notice = self.board.notice();
            if notice.number == self.board.open_to(self.is_first) {
                (self.number, self.variables) = (notice.number, notice.variables);
                self.assumptions.clone_from(&notice.assumptions);
                break notice.increments[self.reached as usize..].to_vec();
            }
        };
        query.variables = self.variables;
        query.assumptions.clone_from(&self.assumptions);
        // The first increments are often most of the formula.
        (query.literals, query.ids) = Default::default();
        for increment in increments {
            query.literals.extend_from_slice(&increment);
            let count = increment.iter().filter(|&&literal| literal == 0).count();
            match &mut stream {
                Some(stream) => stream.extend(&increment, count, &mut query.ids),
                None => query.ids.resize(query.ids.len() + count, 0),
            }
            self.reached += 1;
        }
        true
    }

    pub(super) fn is_withdrawn(&self) -> bool {
        self.board.open_to(true) != self.number
    }

    /// Whether other lanes are working on the query in hand.
    pub(super) fn has_company(&self) -> bool {
        self.board.open_to(false) == self.number
    }

    /// The longest learned clause that the job's caller wants to hear of.
    pub(super) fn learned_length(&self) -> usize {
        self.board.learned_length.load(Relaxed).min(MAX_LENGTH)
    }

    /// A lane that is behind must not learn from the future, and its checker would refuse to.
    pub(super) fn may_import(&self, clause: SharedClause) -> bool {
        let is_known = |literal: &Literal| literal.unsigned_abs() <= self.variables;
        clause.id.serial <= self.reached && clause.literals.iter().all(is_known)
    }

    /// `None` if the checker has refused or ended, which has been reported.
    pub(super) fn finding(&self, reply: Reply, stream: Option<&mut Stream>) -> Option<Finding> {
        match reply {
            Reply::Satisfiable(model) => {
                // A model needs no step, so only a caller who wants learned clauses waits for those.
                stream.filter(|_| self.learned_length() > 0).map(Stream::settle);
                Some(Finding::Model(model.into()))
            }
            Reply::Unsatisfiable { failed, hints } => {
                let failed = self.in_order(failed);
                let signature = match stream {
                    Some(stream) => stream.refute(&failed, hints)?,
                    None => Signature::default(),
                };
                Some(Finding::Refutation { signature: signature.0, failed })
            }
        }
    }

    /// In the order in which they were assumed. Any that were not come last, to be refused.
    fn in_order(&self, failed: &[Literal]) -> Vec<Literal> {
        let mut left: FxHashSet<Literal> = failed.iter().copied().collect();
        let all = self.assumptions.iter().chain(failed);
        all.copied().filter(|literal| left.remove(literal)).collect()
    }
}
