//! One list per literal, all in one pool: watches during search, occurrences while simplifying.
//!
//! A full list moves to the pool's end with twice the room; `repack` closes the holes. Access by
//! position is unchecked outside debug builds: every list's room lies within the pool.
#![allow(unsafe_code)]

use super::table::{prefetch, reserve};
use super::{ByLit, Lit};
use std::ops::{Index, IndexMut, Range};

#[derive(Clone, Copy, Default)]
struct Span {
    start: usize,
    length: u32,
    room: u32,
}

#[derive(Default)]
pub(crate) struct Lists<T> {
    spans: ByLit<Span>,
    pool: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Empty lists, each with some more room than `expected` says.
    pub(crate) fn new(variables: usize, expected: impl Fn(Lit) -> u32) -> Self {
        let (mut spans, mut end) = (ByLit::new(variables, Span::default()), 0);
        for lit in Lit::all(variables) {
            let room = expected(lit) + expected(lit).div_ceil(4);
            spans[lit] = Span { start: end, length: 0, room };
            end += room as usize;
        }
        let mut pool = Vec::new();
        reserve(&mut pool, 2 * end);
        pool.resize(end, T::default());
        Self { spans, pool }
    }

    pub(crate) fn grow(&mut self, variables: usize) {
        self.spans.grow(variables, Span::default());
    }

    #[inline]
    pub(crate) fn push(&mut self, lit: Lit, item: T) {
        if self.spans[lit].length == self.spans[lit].room {
            self.relocate(lit);
        }
        let position = self.positions(lit).end;
        self.spans[lit].length += 1;
        self.set(position, item);
    }

    /// Where a list is in the pool. That holds until something is pushed to this very list.
    #[inline]
    pub(crate) fn positions(&self, lit: Lit) -> Range<usize> {
        let Span { start, length, .. } = self.spans[lit];
        start..start + length as usize
    }

    #[inline]
    pub(crate) fn get(&self, position: usize) -> T {
        debug_assert!(position < self.pool.len());
        // SAFETY: positions come from `positions`, and the pool shrinks only in `repack`.
        unsafe { *self.pool.get_unchecked(position) }
    }

    #[inline]
    pub(crate) fn set(&mut self, position: usize, item: T) {
        debug_assert!(position < self.pool.len());
        // SAFETY: as in `get`.
        unsafe { *self.pool.get_unchecked_mut(position) = item }
    }

    #[inline]
    pub(crate) fn truncate(&mut self, lit: Lit, length: usize) {
        debug_assert!(length <= self.spans[lit].length as usize);
        self.spans[lit].length = length as u32;
    }

    #[inline]
    pub(crate) fn retain(&mut self, lit: Lit, mut keep: impl FnMut(T) -> bool) {
        let (list, mut kept) = (&mut self[lit], 0);
        for at in 0..list.len() {
            list[kept] = list[at];
            kept += usize::from(keep(list[at]));
        }
        self.truncate(lit, kept);
    }

    /// Removes the first item that `matches`, and keeps the order of the others.
    pub(crate) fn remove(&mut self, lit: Lit, matches: impl Fn(T) -> bool) {
        let list = &mut self[lit];
        let at = list.iter().position(|&item| matches(item)).expect("the item is in the list");
        list.copy_within(at + 1.., at);
        self.spans[lit].length -= 1;
    }

    #[inline]
    pub(crate) fn prefetch(&self, lit: Lit) {
        prefetch(self.pool.as_ptr().wrapping_add(self.spans[lit].start));
    }

    pub(crate) fn bytes(&self) -> usize {
        self.spans.bytes() + size_of_val(&self.pool[..])
    }

    /// Closes the holes, if most of the pool is unused.
    pub(crate) fn repack(&mut self, variables: usize) {
        let used: usize = Lit::all(variables).map(|lit| self[lit].len()).sum();
        if self.pool.len() > 4 * used + 4 * variables {
            let mut packed = Self::new(variables, |lit| self.spans[lit].length * 5 / 4);
            for lit in Lit::all(variables) {
                packed.spans[lit].length = self.spans[lit].length;
                packed[lit].copy_from_slice(&self[lit]);
            }
            *self = packed;
        }
    }

    #[cold]
    fn relocate(&mut self, lit: Lit) {
        let (old, start) = (self.positions(lit), self.pool.len());
        let room = (2 * old.len()).max(4);
        reserve(&mut self.pool, room);
        self.pool.extend_from_within(old.clone());
        self.pool.resize(start + room, T::default());
        let room = u32::try_from(room).expect("a literal is in over 2^31 clauses");
        self.spans[lit] = Span { start, length: old.len() as u32, room };
    }
}

impl<T: Copy + Default> Index<Lit> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, lit: Lit) -> &[T] {
        &self.pool[self.positions(lit)]
    }
}

impl<T: Copy + Default> IndexMut<Lit> for Lists<T> {
    #[inline]
    fn index_mut(&mut self, lit: Lit) -> &mut [T] {
        let positions = self.positions(lit);
        &mut self.pool[positions]
    }
}
