//! The clauses and their watches.
//!
//! While *attached*, a long clause is in the arena and watched by its first two literals, and a
//! binary clause exists only as its two watches. A watched literal may be false only if its clause
//! has a true one, or if it is yet to be propagated. Watches of garbage linger until they are
//! visited. While *detached*, binary clauses are in the arena too and nothing is watched.
//!
//! Binary clauses are all irredundant: they are too cheap and too useful to forget.

use super::{Arena, ClauseRef, Lists, Lit, Reason, Trail};
use vouchsat_engine::LocalId;

/// Eight bytes: a literal whose truth spares the visit, and the clause or, if binary, its ID.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, align(8))]
pub(crate) struct Watch {
    /// The top bit marks a binary clause.
    blocker: u32,
    payload: u32,
}

impl Watch {
    const BINARY: u32 = 1 << 31;

    #[inline]
    pub(crate) fn binary(other: Lit, id: LocalId) -> Self {
        Self { blocker: other.0 | Self::BINARY, payload: id }
    }

    #[inline]
    pub(crate) fn long(blocker: Lit, clause: ClauseRef) -> Self {
        Self { blocker: blocker.0, payload: clause.0 }
    }

    #[inline]
    pub(crate) fn is_binary(self) -> bool {
        self.blocker & Self::BINARY != 0
    }

    #[inline]
    pub(crate) fn blocker(self) -> Lit {
        Lit(self.blocker & !Self::BINARY)
    }

    #[inline]
    pub(crate) fn clause(self) -> ClauseRef {
        ClauseRef(self.payload)
    }

    #[inline]
    pub(crate) fn id(self) -> LocalId {
        self.payload
    }
}

#[derive(Default)]
pub(crate) struct Database {
    pub(crate) arena: Arena,
    pub(crate) watches: Lists<Watch>,
    /// No redundant clause stands before this.
    pub(crate) first_redundant: ClauseRef,
    /// The number of clauses when they were last attached: the cost of a pass over them.
    pub(crate) size: u64,
    /// The binary clauses when they were last attached, and those added since.
    pub(crate) binary_count: u64,
    /// The latest learned clauses, which the next ones often subsume. Forgotten when clauses move.
    pub(crate) recent: [Option<ClauseRef>; 4],
    /// Scratch for propagation: the positions of the watches that leave the list in hand.
    pub(super) leaving: Vec<usize>,
}

impl Database {
    /// Adds and watches a clause of two or more literals, and returns it as the reason of the first.
    pub(crate) fn add(&mut self, literals: &[Lit], id: LocalId, glue: Option<u32>) -> Reason {
        if let [first, second] = *literals {
            self.watch_binary(first, second, id);
            return Reason::binary(second, id);
        }
        let clause = self.arena.push(literals, id, glue);
        self.watch(clause);
        Reason::long(clause)
    }

    pub(crate) fn watch_binary(&mut self, first: Lit, second: Lit, id: LocalId) {
        self.binary_count += 1;
        self.watches.push(first, Watch::binary(second, id));
        self.watches.push(second, Watch::binary(first, id));
    }

    #[inline]
    pub(crate) fn watch(&mut self, clause: ClauseRef) {
        let literals = self.arena.literals(clause);
        self.watches.push(literals[0], Watch::long(literals[1], clause));
        self.watches.push(literals[1], Watch::long(literals[0], clause));
    }

    /// The watches of the binary clauses with `lit`.
    pub(crate) fn binaries(&self, lit: Lit) -> impl Iterator<Item = Watch> + '_ {
        self.watches[lit].iter().copied().filter(|watch| watch.is_binary())
    }

    /// While attached: shows each irredundant clause once with its ID, the binary ones first.
    pub(crate) fn try_for_each_irredundant<E>(
        &self,
        variables: usize,
        mut each: impl FnMut(&[Lit], LocalId) -> Result<(), E>,
    ) -> Result<(), E> {
        for lit in Lit::all(variables) {
            let mut own = self.binaries(lit).filter(|watch| lit < watch.blocker());
            own.try_for_each(|watch| each(&[lit, watch.blocker()], watch.id()))?;
        }
        let arena = &self.arena;
        let mut long = arena.live(ClauseRef(0)).filter(|&c| !arena.header(c).is_redundant());
        long.try_for_each(|clause| each(arena.literals(clause), arena.header(clause).id))
    }

    /// Removes the garbage among the redundant clauses, at any level. The rest keep their order,
    /// and are watched again after each list's binary clauses.
    pub(crate) fn collect(&mut self, trail: &mut Trail) {
        let start = self.first_redundant;
        self.recent = [None; _];
        for lit in Lit::all(trail.variables()) {
            self.watches.retain(lit, |watch| watch.is_binary() | (watch.clause() < start));
        }
        self.arena.compact(start, |arena, clause, target| {
            if let Some(lit) = trail.implied_by(arena, clause) {
                trail.set_reason(lit.var(), Reason::long(target));
            }
            true
        });
        let mut cursor = start;
        while let Some(clause) = self.arena.next_live(&mut cursor) {
            self.watch(clause);
        }
        self.watches.repack(trail.variables());
    }
}
