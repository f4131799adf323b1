//! Forward subsumption and self-subsuming resolution on the detached clauses, shortest first.
//! Each clause is listed under one literal only (Zhang 2005), with a signature of its variables
//! that rules out most candidates without a look at them.

use crate::link::Proof;
use crate::solver::{Solver, Step};
use crate::state::{ByVar, ClauseRef, Lists, Lit};

const MAX_LENGTH: usize = 1000;

#[derive(Clone, Copy, Default)]
struct Entry {
    signature: u32,
    clause: ClauseRef,
}

enum Finding {
    Subsumed(ClauseRef),
    /// Resolving with this clause removes the literal.
    Strengthened(ClauseRef, Lit),
}

fn signature(literals: &[Lit]) -> u32 {
    literals.iter().fold(0, |bits, lit| bits | 1 << (lit.var().0 % 32))
}

impl<P: Proof> Solver<'_, P> {
    /// Looks at the clauses over variables that have been `added` to. Units stay unpropagated.
    pub(super) fn subsume(&mut self, ticks: u64) -> Step {
        let variables = self.trail.variables();
        let (mut candidates, mut counts) = (Vec::new(), ByVar::new(variables, 0u32));
        let (arena, useful_glue) = (&self.database.arena, self.schedule.tiers[0].second);
        for clause in arena.live(ClauseRef(0)) {
            let (header, literals) = (arena.header(clause), arena.literals(clause));
            let is_kept = !header.is_redundant() || header.glue() <= useful_glue;
            let added = literals.iter().filter(|lit| self.touched[lit.var()].added).count();
            if is_kept && added >= 2 && literals.len() <= MAX_LENGTH {
                literals.iter().for_each(|lit| counts[lit.var()] += 1);
                candidates.push((literals.len() as u32, header.is_redundant(), clause));
            }
            self.link.pace(1)?;
        }
        self.sort(&mut candidates)?;
        let was_touched = self.touched.clone();
        self.touched.as_mut_slice().iter_mut().for_each(|touched| touched.added = false);

        // Listed by variable, under its positive literal.
        let mut lists = Lists::<Entry>::new(variables, |_| 0);
        let (deadline, mut literals) = (self.deadline(ticks), Vec::new());
        for (_, _, clause) in candidates {
            self.database.arena.literals(clause).clone_into(&mut literals);
            if self.is_past(deadline) {
                literals.iter().for_each(|lit| self.touched[lit.var()].added = true);
                continue;
            }
            self.simplify_by(&lists, clause, &mut literals)?;
            let is_live = !self.database.arena.header(clause).is_garbage();
            if is_live && literals.iter().all(|lit| was_touched[lit.var()].added) {
                let rarest = literals.iter().map(|lit| lit.var()).min_by_key(|&var| counts[var]);
                let entry = Entry { signature: signature(&literals), clause };
                rarest.into_iter().for_each(|var| lists.push(var.lit(true), entry));
            }
        }
        Ok(())
    }

    fn simplify_by(
        &mut self,
        lists: &Lists<Entry>,
        clause: ClauseRef,
        literals: &mut Vec<Lit>,
    ) -> Step {
        while literals.len() > 1 {
            match self.find_subsuming(lists, literals)? {
                None => break,
                Some(Finding::Subsumed(by)) => {
                    self.statistics.subsumed += 1;
                    self.inherit(Some(by), clause);
                    self.discard(clause);
                    break;
                }
                Some(Finding::Strengthened(by, removed)) => {
                    self.statistics.strengthened += 1;
                    literals.retain(|&lit| lit != removed);
                    let hints = [by, clause].map(|clause| self.database.arena.header(clause).id);
                    let id = self.link.derive(literals, &hints);
                    self.rewrite(clause, literals, id)?;
                }
            }
        }
        Ok(())
    }

    fn find_subsuming(&mut self, lists: &Lists<Entry>, literals: &[Lit]) -> Step<Option<Finding>> {
        let (outside, mut ticks) = (!signature(literals), 1);
        literals.iter().for_each(|&lit| self.marks[lit] = true);
        let entries = literals.iter().flat_map(|lit| &lists[lit.var().lit(true)]);
        let finding = entries.filter(|entry| entry.signature & outside == 0).find_map(|entry| {
            ticks += 1;
            let mut missing =
                self.database.arena.literals(entry.clause).iter().filter(|&&lit| !self.marks[lit]);
            match missing.next() {
                None => Some(Finding::Subsumed(entry.clause)),
                Some(&lit) if self.marks[!lit] && missing.next().is_none() => {
                    Some(Finding::Strengthened(entry.clause, !lit))
                }
                Some(_) => None,
            }
        });
        for &lit in literals {
            self.marks[lit] = false;
            ticks += 1 + lists[lit.var().lit(true)].len() as u64 / 16;
        }
        self.spend(ticks).map(|()| finding)
    }
}
