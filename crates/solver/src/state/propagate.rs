//! Unit propagation with two watched literals, blockers, and a saved search position (Gent 2013).
//! Most of the engine's time goes here. It never touches a clause ID, except to copy that of a
//! binary clause from the watch in hand.

use super::{Arena, ClauseRef, Database, Lit, Reason, Trail, Watch};
use vouchsat_engine::LocalId;

/// A clause whose literals are all false.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Conflict {
    Binary([Lit; 2], LocalId),
    Long(ClauseRef),
}

impl Conflict {
    /// The clause that is the `reason` of `lit`.
    pub(crate) fn of_reason(lit: Lit, reason: Reason, arena: &Arena) -> Self {
        match reason.clause() {
            Some(clause) => Self::Long(clause),
            None => Self::Binary([lit, reason.literals(arena)[0]], reason.id(arena)),
        }
    }

    #[inline]
    pub(crate) fn literals<'a>(&'a self, arena: &'a Arena) -> &'a [Lit] {
        match self {
            Self::Binary(literals, _) => literals,
            Self::Long(clause) => arena.literals(*clause),
        }
    }

    pub(crate) fn clause(self) -> Option<ClauseRef> {
        match self {
            Self::Binary(..) => None,
            Self::Long(clause) => Some(clause),
        }
    }

    pub(crate) fn id(self, arena: &Arena) -> LocalId {
        match self {
            Self::Binary(_, id) => id,
            Self::Long(clause) => arena.header(clause).id,
        }
    }
}

/// Propagates up to a conflict or the trail's end, as if `ignored` were not there.
#[inline(never)]
pub(crate) fn propagate(
    trail: &mut Trail,
    database: &mut Database,
    ignored: ClauseRef,
    ticks: &mut u64,
) -> Option<Conflict> {
    let Database { arena, watches, .. } = database;
    let (mut conflict, mut spent) = (None, 0);
    while conflict.is_none() && trail.propagated < trail.len() {
        let falsified = !trail.at(trail.propagated);
        trail.propagated += 1;
        let level = trail.of(falsified).level;
        let std::ops::Range { start, end } = watches.positions(falsified);
        spent += 1 + (end - start) as u64 / 16;
        let (mut read, mut write) = (start, start);
        while read < end {
            let watch = watches.get(read);
            watches.set(write, watch);
            (read, write) = (read + 1, write + 1);
            let blocker = watch.blocker();
            let blocker_value = trail.value(blocker);
            if blocker_value > 0 {
                continue;
            }
            if watch.is_binary() {
                if blocker_value < 0 {
                    conflict = Some(Conflict::Binary([falsified, blocker], watch.id()));
                    break;
                }
                trail.assign(blocker, level, Reason::binary(falsified, watch.id()));
                watches.prefetch(!blocker);
                spent += 1;
                continue;
            }
            spent += 1;
            let clause = watch.clause();
            let (header, literals) = arena.clause_mut(clause);
            let [first, second, rest @ ..] = literals else { unreachable!("a long clause") };
            let other = Lit(first.0 ^ second.0 ^ falsified.0);
            let other_value = trail.value(other);
            if other_value > 0 {
                watches.set(write - 1, Watch::long(other, clause));
                continue;
            }
            if header.is_garbage() {
                write -= 1;
                continue;
            }
            if let Some(found) = find_watch(trail, rest, header.searched.into()) {
                let replacement = rest[found];
                header.searched = found as u16;
                (*first, *second, rest[found]) = (other, replacement, falsified);
                watches.push(replacement, Watch::long(other, clause));
                write -= 1;
                spent += 1;
            } else if clause == ignored {
            } else if other_value < 0 {
                conflict = Some(Conflict::Long(clause));
                break;
            } else {
                let level = if level == trail.level() {
                    level
                } else {
                    highest_level(trail, rest).max(level)
                };
                trail.assign(other, level, Reason::long(clause));
                watches.prefetch(!other);
                spent += 1;
            }
        }
        while read < end {
            watches.set(write, watches.get(read));
            (read, write) = (read + 1, write + 1);
        }
        watches.truncate(falsified, write - start);
    }
    *ticks += spent;
    conflict
}

/// A literal that is not false, going round from `from`.
#[inline]
fn find_watch(trail: &Trail, literals: &[Lit], from: usize) -> Option<usize> {
    let (early, late) = literals.split_at(from);
    let open = |&lit: &Lit| trail.value(lit) >= 0;
    late.iter().position(open).map(|at| from + at).or_else(|| early.iter().position(open))
}

#[cold]
fn highest_level(trail: &Trail, literals: &[Lit]) -> u32 {
    literals.iter().map(|&lit| trail.of(lit).level).max().unwrap_or(0)
}
