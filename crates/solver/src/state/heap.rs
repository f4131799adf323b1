//! A binary max-heap of variables by score.

use super::{ByVar, Renumbering, Var};

const ABSENT: u32 = u32::MAX;

/// Entries carry their scores, so that sifting reads the heap's own array and nothing else.
#[derive(Clone, Copy)]
struct Entry {
    score: f64,
    var: Var,
}

#[derive(Clone, Copy)]
struct Slot {
    score: f64,
    position: u32,
}

pub(crate) struct Heap {
    entries: Vec<Entry>,
    slots: ByVar<Slot>,
}

impl Heap {
    pub(crate) fn new(variables: usize) -> Self {
        Self {
            entries: Vec::new(),
            slots: ByVar::new(variables, Slot { score: 0.0, position: ABSENT }),
        }
    }

    pub(crate) fn grow(&mut self, variables: usize) {
        self.slots.grow(variables, Slot { score: 0.0, position: ABSENT });
    }

    #[inline]
    pub(crate) fn score(&self, var: Var) -> f64 {
        self.slots[var].score
    }

    #[inline]
    pub(crate) fn top(&self) -> Option<Var> {
        self.entries.first().map(|entry| entry.var)
    }

    /// Does nothing if `var` is in the heap already.
    #[inline]
    pub(crate) fn push(&mut self, var: Var) {
        let Slot { score, position } = self.slots[var];
        if position == ABSENT {
            self.entries.push(Entry { score, var });
            self.sift_up(self.entries.len() - 1, Entry { score, var });
        }
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Var> {
        let (top, last) = (self.top()?, self.entries.pop()?);
        self.slots[top].position = ABSENT;
        if !self.entries.is_empty() {
            self.sift_down(0, last);
        }
        Some(top)
    }

    #[inline]
    pub(crate) fn set_score(&mut self, var: Var, score: f64) {
        let old = self.slots[var];
        self.slots[var].score = score;
        if old.position == ABSENT {
        } else if score > old.score {
            self.sift_up(old.position as usize, Entry { score, var });
        } else {
            self.sift_down(old.position as usize, Entry { score, var });
        }
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        self.slots.as_mut_slice().iter_mut().for_each(|slot| slot.score *= factor);
        self.entries.iter_mut().for_each(|entry| entry.score *= factor);
    }

    /// Keeps the scores and leaves the heap empty.
    pub(crate) fn renumber(&mut self, renumbering: &Renumbering) {
        self.entries.drain(..).for_each(|entry| self.slots[entry.var].position = ABSENT);
        self.slots.renumber(renumbering);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.slots.bytes() + size_of_val(&self.entries[..])
    }

    /// It is a heap, and has every variable that `is_needed`.
    pub(crate) fn audit(&self, variables: usize, is_needed: impl Fn(Var) -> bool) {
        assert_eq!(self.slots.len(), variables, "numbering: scores of other variables");
        for (position, &Entry { score, var }) in self.entries.iter().enumerate() {
            let slot = self.slots[var];
            assert_eq!((slot.position as usize, slot.score), (position, score), "heap: wrong slot");
            assert!(score <= self.entries[position.saturating_sub(1) / 2].score, "heap: disorder");
        }
        let is_missing = |var| is_needed(var) && self.slots[var].position == ABSENT;
        assert!(!Var::all(variables).any(is_missing), "heap: a variable is missing");
    }

    #[inline]
    fn sift_up(&mut self, mut position: usize, entry: Entry) {
        while position > 0 && self.entries[(position - 1) / 2].score < entry.score {
            self.place(position, self.entries[(position - 1) / 2]);
            position = (position - 1) / 2;
        }
        self.place(position, entry);
    }

    #[inline]
    fn sift_down(&mut self, mut position: usize, entry: Entry) {
        let length = self.entries.len();
        while 2 * position + 1 < length {
            let (left, right) = (2 * position + 1, (2 * position + 2).min(length - 1));
            let child = left + usize::from(self.entries[right].score > self.entries[left].score);
            if self.entries[child].score <= entry.score {
                break;
            }
            self.place(position, self.entries[child]);
            position = child;
        }
        self.place(position, entry);
    }

    #[inline]
    fn place(&mut self, position: usize, entry: Entry) {
        self.entries[position] = entry;
        self.slots[entry.var].position = position as u32;
    }
}
