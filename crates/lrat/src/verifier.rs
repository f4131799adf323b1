//! Carries out the steps of a proof.

use crate::rat::Occurrences;
use crate::reader::{Batch, Step};
use vouchsat_checker::{Assignment, Refusal, Store, encode};
use vouchsat_parser::{Dimacs, ParseError};
use vouchsat_protocol::{ClauseId, Literal, directive::Ids};

#[derive(Debug, thiserror::Error)]
#[error("step {step} of the proof, clause {id}: {flaw}")]
pub(crate) struct BadStep {
    step: u64,
    id: ClauseId,
    flaw: Flaw,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Flaw {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("the hints end without a conflict, and as a RAT step it has none for clause {0}")]
    MissingCandidate(ClauseId),
    #[error("for RAT candidate {0}, {1}")]
    BadCandidate(ClauseId, Refusal),
}

#[derive(Default)]
pub(crate) struct Verifier {
    store: Store,
    assignment: Assignment,
    occurrences: Occurrences,
    steps: u64,
}

impl Verifier {
    pub(crate) fn load(mut formula: Dimacs) -> Result<Self, ParseError> {
        let mut verifier = Self::default();
        while let Some(chunk) = formula.next_chunk()? {
            verifier.cover(chunk);
            chunk.iter().for_each(|&literal| verifier.store.load(literal));
        }
        Ok(verifier)
    }

    /// Returns whether the batch derives the empty clause.
    pub(crate) fn check(&mut self, batch: &Batch) -> Result<bool, BadStep> {
        for step in &batch.steps {
            self.steps += 1;
            match step {
                // Deleting a clause that is not there harms nothing, and solvers do it.
                Step::Delete(ids) => {
                    batch.ids[ids.clone()].iter().for_each(|&id| _ = self.store.remove(id))
                }
                Step::Add { id, literals, hints, candidates } => {
                    let (id, literals) = (*id, &batch.literals[literals.clone()]);
                    let starts = &batch.candidates[candidates.clone()];
                    let ends = starts.iter().copied().skip(1).chain([hints.end]);
                    let groups =
                        starts.iter().zip(ends).map(|(&start, end)| &batch.ids[start..end]);
                    let hints =
                        &batch.ids[hints.start..starts.first().copied().unwrap_or(hints.end)];
                    let added = self.add(id, literals, hints, groups);
                    added.map_err(|flaw| BadStep { step: self.steps, id, flaw })?;
                    if literals.is_empty() {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// Each of `groups` is a RAT candidate and its hints.
    fn add<'a>(
        &mut self,
        id: ClauseId,
        literals: &[Literal],
        hints: &[ClauseId],
        groups: impl Iterator<Item = &'a [ClauseId]>,
    ) -> Result<(), Flaw> {
        self.cover(literals);
        let Self { store, assignment, occurrences, .. } = self;
        let tautology = assignment.falsify_all(literals.iter().copied().map(encode));
        if !tautology && !assignment.propagate(store, Ids::of(hints).0)? {
            let pivot = encode(*literals.first().ok_or(Refusal::NoConflict)?);
            occurrences.check_rat(store, assignment, pivot, groups)?;
        }
        assignment.undo(0);
        store.insert(id, literals.iter().copied())?;
        occurrences.note(id);
        Ok(())
    }

    fn cover(&mut self, literals: &[Literal]) {
        self.assignment
            .cover(literals.iter().map(|literal| literal.unsigned_abs()).max().unwrap_or(0));
    }
}
