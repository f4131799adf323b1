//! Incremental solving: a lane's engine lives through many queries, and keeps what it has learned.

use crate::{Literal, LocalId};

/// What has been added since the lane's last query, and what is asked now. A lane may have slept
/// through other queries, whose clauses are then here too.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// No literal so far is past this, be it of a clause, an assumption or an import. It only grows.
    pub variables: u32,
    /// The new clauses as they were given, each closed by 0.
    pub literals: Vec<Literal>,
    /// The name of each of them. The engine may `delete` them like its own.
    pub ids: Vec<LocalId>,
    /// They may repeat and contradict each other, and be in no clause.
    pub assumptions: Vec<Literal>,
}

impl Query {
    pub fn clauses(&self) -> impl Iterator<Item = (LocalId, &[Literal])> {
        let closed = self.literals.split_inclusive(|&literal| literal == 0);
        self.ids.iter().copied().zip(closed.map(|clause| &clause[..clause.len() - 1]))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply<'a> {
    /// The value of each of the query's variables, from variable 1 on.
    Satisfiable(&'a [bool]),
    /// `failed` are some of the assumptions, each once. With them true, each hint in turn is unit,
    /// and the last in conflict. There are no hints if two of them contradict each other, or the
    /// lane is unchecked.
    Unsatisfiable { failed: &'a [Literal], hints: &'a [LocalId] },
}

/// The part of an incremental job's lane that a one-shot job's lacks.
pub trait Queries {
    /// Waits for the next query, and puts it in `query`. Returns false once the job is over.
    fn next_query(&mut self, query: &mut Query) -> bool;

    /// Whether the query in hand needs no reply any more. It is cheap, and to be asked every
    /// millisecond or so. Unlike a stop, this leaves the engine whole for the next query.
    fn is_withdrawn(&mut self) -> bool;

    /// At most once for each query.
    fn reply(&mut self, reply: Reply);
}
