//! The lane's names for CaDiCaL's clause IDs.

use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use vouchsat_engine::LocalId;

pub(crate) struct Names {
    /// For the IDs of the first load. They count up from 1, with derived clauses in between the
    /// formula's.
    early: Vec<LocalId>,
    late: FxHashMap<i64, LocalId>,
    /// How many deletions of each clause are still to be passed over. A count, since CaDiCaL
    /// reports the deletion of a binary clause late, when it may have been restored already.
    spared: FxHashMap<i64, u32>,
}

impl Names {
    pub(crate) fn new() -> Self {
        Self { early: vec![0], late: FxHashMap::default(), spared: FxHashMap::default() }
    }

    pub(crate) fn bind(&mut self, id: i64, name: LocalId, is_loading: bool) {
        if is_loading && id as usize == self.early.len() {
            self.early.push(name);
        } else {
            self.late.insert(id, name);
        }
    }

    /// Puts the names of `ids` in `names`. An unknown ID becomes 0, which the checker refuses.
    pub(crate) fn translate(&self, ids: &[i64], names: &mut Vec<LocalId>) {
        let name = |id: &i64| self.early.get(*id as usize).or_else(|| self.late.get(id)).copied();
        names.clear();
        names.extend(ids.iter().map(|id| name(id).unwrap_or(0)));
    }

    /// Lets a clause outlive one deletion, since it may be restored.
    pub(crate) fn spare(&mut self, id: i64) {
        *self.spared.entry(id).or_default() += 1;
    }

    /// The name to delete, if any, now that CaDiCaL has deleted `id`.
    pub(crate) fn release(&mut self, id: i64) -> Option<LocalId> {
        if !self.spared.is_empty()
            && let Entry::Occupied(mut count) = self.spared.entry(id)
        {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
            return None;
        }
        self.early.get_mut(id as usize).map(std::mem::take).or_else(|| self.late.remove(&id))
    }
}
