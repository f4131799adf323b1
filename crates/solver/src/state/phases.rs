//! Which value a decision gives its variable: the one that it had last (Pipatsrisawat and Darwiche
//! 2007), or the one that it had on the longest conflict-free trail (Biere and Fleury 2020).

use super::{ByVar, Renumbering, Trail};

pub(crate) struct Phases {
    pub(crate) saved: ByVar<bool>,
    /// From the longest trail since the last rephasing.
    pub(crate) target: ByVar<bool>,
    /// From the longest trail since the last rephasing to these.
    pub(crate) best: ByVar<bool>,
    target_length: usize,
    best_length: usize,
}

impl Phases {
    pub(crate) fn new(initial: ByVar<bool>) -> Self {
        let (target, best) = (initial.clone(), initial.clone());
        Self { saved: initial, target, best, target_length: 0, best_length: 0 }
    }

    /// Notes the levels below a conflict at the trail's top level.
    #[inline]
    pub(crate) fn note_conflict(&mut self, trail: &Trail) {
        let consistent = trail.end_of(0)..trail.end_of(trail.level() - 1);
        for (phases, length) in
            [(&mut self.target, &mut self.target_length), (&mut self.best, &mut self.best_length)]
        {
            if consistent.len() > *length {
                *length = consistent.len();
                for lit in consistent.clone().map(|position| trail.at(position)) {
                    phases[lit.var()] = lit.is_positive();
                }
            }
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.saved.bytes() + self.target.bytes() + self.best.bytes()
    }

    pub(crate) fn restore_best(&mut self) {
        self.saved.clone_from(&self.best);
        self.best_length = 0;
    }

    pub(crate) fn reset_target(&mut self) {
        self.target.clone_from(&self.saved);
        self.target_length = 0;
    }

    /// For a new query: the longest trails of the last one are no measure for it.
    pub(crate) fn grow(&mut self, variables: usize, initial: bool) {
        (self.target_length, self.best_length) = (0, 0);
        for phases in [&mut self.saved, &mut self.target, &mut self.best] {
            phases.grow(variables, initial);
        }
    }

    pub(crate) fn renumber(&mut self, renumbering: &Renumbering) {
        let share = |length| length * renumbering.variables / self.saved.len().max(1);
        (self.target_length, self.best_length) =
            (share(self.target_length), share(self.best_length));
        for phases in [&mut self.saved, &mut self.target, &mut self.best] {
            phases.renumber(renumbering);
        }
    }
}
