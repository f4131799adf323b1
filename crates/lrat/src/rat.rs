//! Resolution asymmetric tautologies: a clause may be added if each of its resolvents on the pivot
//! follows by unit propagation. The checker finds the clauses to resolve with by itself, so a
//! proof cannot leave one out.

use crate::verifier::Flaw;
use rustc_hash::FxHashMap;
use vouchsat_checker::{Assignment, Code, Refusal, Store};
use vouchsat_protocol::{ClauseId, directive::Ids};

/// The clauses with each literal. A proof without RAT steps never pays for this index.
///
/// While `lists` exists, every live clause is in `unlisted` or under each of its literals. Entries
/// may be stale; once many clauses have been added, the index is dropped and later made afresh.
#[derive(Default)]
pub(crate) struct Occurrences {
    lists: Option<FxHashMap<Code, Vec<ClauseId>>>,
    unlisted: Vec<ClauseId>,
    additions_left: usize,
}

impl Occurrences {
    /// For each clause that enters the store.
    #[inline]
    pub(crate) fn note(&mut self, id: ClauseId) {
        if self.additions_left > 0 {
            self.additions_left -= 1;
            self.unlisted.push(id);
        } else if self.lists.is_some() {
            *self = Self::default();
        }
    }

    /// `assignment` has the new clause false, and what follows from that by its first hints.
    pub(crate) fn check_rat<'a>(
        &mut self,
        store: &Store,
        assignment: &mut Assignment,
        pivot: Code,
        groups: impl Iterator<Item = &'a [ClauseId]>,
    ) -> Result<(), Flaw> {
        let hints: FxHashMap<ClauseId, &[ClauseId]> =
            groups.map(|group| (group[0], &group[1..])).collect();
        let level = assignment.level();
        for &id in self.with(store, pivot ^ 1) {
            let rest =
                store.get(id).into_iter().flatten().copied().filter(|&code| code != pivot ^ 1);
            if !assignment.falsify_all(rest) {
                let hints = Ids::of(hints.get(&id).ok_or(Flaw::MissingCandidate(id))?);
                match assignment.propagate(store, hints.0) {
                    Ok(true) => {}
                    other => {
                        return Err(Flaw::BadCandidate(
                            id,
                            other.err().unwrap_or(Refusal::NoConflict),
                        ));
                    }
                }
            }
            assignment.undo(level);
        }
        Ok(())
    }

    /// All live clauses with `literal`.
    fn with(&mut self, store: &Store, literal: Code) -> &[ClauseId] {
        let lists = self.lists.get_or_insert_with(|| {
            self.unlisted = store.iter().map(|(id, _)| id).collect();
            self.additions_left = 2 * self.unlisted.len();
            FxHashMap::default()
        });
        for id in self.unlisted.drain(..) {
            store
                .get(id)
                .into_iter()
                .flatten()
                .for_each(|&code| lists.entry(code).or_default().push(id));
        }
        let list = lists.entry(literal).or_default();
        list.retain(|&id| store.get(id).is_some_and(|clause| clause.contains(&literal)));
        list
    }
}
