//! The variable-move-to-front queue (Biere and Fröhlich 2015): a list in the order of bumping.
//! Every variable with a higher stamp than the cursor's is assigned.

use super::{ByVar, Var};

#[derive(Clone, Copy)]
struct Node {
    earlier: Var,
    later: Var,
    stamp: u32,
}

pub(crate) struct Queue {
    nodes: ByVar<Node>,
    front: Var,
    cursor: Var,
    cursor_stamp: u32,
}

impl Queue {
    /// `order` holds each variable once, and ends with the one to be decided first.
    pub(crate) fn new(order: &[Var]) -> Self {
        let mut nodes =
            ByVar::new(order.len(), Node { earlier: Var::NONE, later: Var::NONE, stamp: 0 });
        for (at, &var) in order.iter().enumerate() {
            let neighbour = |at: usize| order.get(at).copied().unwrap_or(Var::NONE);
            let (earlier, later) = (neighbour(at.wrapping_sub(1)), neighbour(at + 1));
            nodes[var] = Node { earlier, later, stamp: at as u32 + 1 };
        }
        let front = order.last().copied().unwrap_or(Var::NONE);
        Self { nodes, front, cursor: front, cursor_stamp: order.len() as u32 }
    }

    /// Adds the next variable, to be decided first.
    pub(crate) fn append(&mut self) {
        if self.front != Var::NONE && self.stamp(self.front) == u32::MAX {
            *self = Self::new(&self.order());
        }
        let (var, mut stamp) = (Var(self.nodes.len() as u32), 1);
        if self.front != Var::NONE {
            (self.nodes[self.front].later, stamp) = (var, self.stamp(self.front) + 1);
        }
        self.nodes.grow(var.0 as usize + 1, Node { earlier: self.front, later: Var::NONE, stamp });
        self.front = var;
        self.point_at(var);
    }

    /// What `new` would make this queue from.
    pub(crate) fn order(&self) -> Vec<Var> {
        let present = |var: Var| Some(var).filter(|&var| var != Var::NONE);
        let earlier = |&var: &Var| present(self.nodes[var].earlier);
        let mut order: Vec<Var> = std::iter::successors(present(self.front), earlier).collect();
        order.reverse();
        order
    }

    #[inline]
    pub(crate) fn stamp(&self, var: Var) -> u32 {
        self.nodes[var].stamp
    }

    /// For an assigned variable.
    #[inline]
    pub(crate) fn move_to_front(&mut self, var: Var) {
        if self.stamp(self.front) == u32::MAX {
            *self = Self::new(&self.order());
        }
        let Node { earlier, later, .. } = self.nodes[var];
        if later == Var::NONE {
            return;
        }
        if self.cursor == var {
            self.point_at(later);
        }
        if earlier != Var::NONE {
            self.nodes[earlier].later = later;
        }
        self.nodes[later].earlier = earlier;
        let stamp = self.stamp(self.front) + 1;
        self.nodes[var] = Node { earlier: self.front, later: Var::NONE, stamp };
        self.nodes[self.front].later = var;
        self.front = var;
    }

    #[inline]
    pub(crate) fn unassigned(&mut self, var: Var) {
        let stamp = self.stamp(var);
        self.cursor = std::hint::select_unpredictable(stamp > self.cursor_stamp, var, self.cursor);
        self.cursor_stamp = self.cursor_stamp.max(stamp);
    }

    pub(crate) fn rewind(&mut self) {
        if self.front != Var::NONE {
            self.point_at(self.front);
        }
    }

    #[inline]
    pub(crate) fn next(&mut self, is_free: impl Fn(Var) -> bool) -> Option<Var> {
        let mut var = self.cursor;
        while var != Var::NONE {
            if is_free(var) {
                self.point_at(var);
                return Some(var);
            }
            var = self.nodes[var].earlier;
        }
        None
    }

    pub(crate) fn bytes(&self) -> usize {
        self.nodes.bytes()
    }

    /// It has all variables by ascending stamp, and none that `is_needed` is past the cursor.
    pub(crate) fn audit(&self, variables: usize, is_needed: impl Fn(Var) -> bool) {
        let order = self.order();
        assert_eq!([self.nodes.len(), order.len()], [variables; 2], "queue: other variables");
        assert!(order.is_sorted_by(|&a, &b| self.stamp(a) < self.stamp(b)), "queue: disorder");
        let is_skipped = |&var: &Var| is_needed(var) && self.stamp(var) > self.cursor_stamp;
        assert!(!order.iter().any(is_skipped), "queue: a variable is past the cursor");
    }

    #[inline]
    fn point_at(&mut self, var: Var) {
        (self.cursor, self.cursor_stamp) = (var, self.stamp(var));
    }
}
