//! One list per literal, all in one pool: watches during search, occurrences while simplifying.
//!
//! A full list moves to the pool's end with more room; `repack` closes the holes. Access by
//! position is unchecked outside debug builds: every list's room lies within the pool.
#![allow(unsafe_code)]

use super::pages::{give_back, reserve};
use super::table::prefetch;
use super::{ByLit, Lit};
use std::ops::{Index, IndexMut, Range};

#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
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
        Self::exact(variables, |lit| expected(lit) + (expected(lit) + 1) / 4)
    }

    /// Empty lists with so much `room`.
    pub(crate) fn exact(variables: usize, room: impl Fn(Lit) -> u32) -> Self {
        let (mut spans, mut end) = (ByLit::new(variables, Span::default()), 0);
        for lit in Lit::all(variables) {
            spans[lit] = Span { start: narrow(end), length: 0, room: room(lit) };
            end += spans[lit].room as usize;
        }
        let mut pool = Vec::new();
        reserve(&mut pool, 2 * narrow(end) as usize);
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
        start as usize..start as usize + length as usize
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
        prefetch(self.pool.as_ptr().wrapping_add(self.spans[lit].start as usize));
    }

    #[inline]
    pub(crate) fn prefetch_span(&self, lit: Lit) {
        prefetch(&self.spans[lit]);
    }

    #[inline]
    pub(super) fn prefetch_end(&self, lit: Lit) {
        prefetch(self.pool.as_ptr().wrapping_add(self.positions(lit).end));
    }

    pub(crate) fn bytes(&self) -> usize {
        self.spans.bytes() + size_of_val(&self.pool[..])
    }

    /// Closes the holes, if most of the pool is unused. It needs no second pool: lists only move
    /// down, in the order in which they stand.
    pub(crate) fn repack(&mut self, variables: usize) {
        let used: usize = Lit::all(variables).map(|lit| self[lit].len()).sum();
        if self.pool.len() <= 5 * used / 2 + 6 * variables {
            return;
        }
        let mut order: Vec<_> =
            Lit::all(variables).map(|lit| (self.spans[lit].start, lit)).collect();
        order.sort_unstable();
        let mut end = 0;
        for (_, lit) in order {
            let Span { length, room, .. } = self.spans[lit];
            let old = self.positions(lit);
            self.pool.copy_within(old, end as usize);
            self.spans[lit] = Span { start: end, length, room: room.min(length + length / 2 + 2) };
            end += self.spans[lit].room;
        }
        self.pool.truncate(end as usize);
        give_back(&mut self.pool);
    }

    #[cold]
    fn relocate(&mut self, lit: Lit) {
        let (old, start) = (self.positions(lit), self.pool.len());
        let room = (2 * old.len()).max(4);
        let (start, end) = (narrow(start), narrow(start + room));
        reserve(&mut self.pool, room);
        self.pool.extend_from_within(old.clone());
        self.pool.resize(end as usize, T::default());
        self.spans[lit] = Span { start, length: old.len() as u32, room: end - start };
    }
}

fn narrow(position: usize) -> u32 {
    u32::try_from(position).expect("over 2^32 watches or occurrences in a lane")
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
