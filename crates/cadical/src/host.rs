//! The callbacks of `bridge.cpp`: they translate CaDiCaL's clause IDs and pass its steps on.

use rustc_hash::FxHashMap;
use vouchsat_engine::{Answer, Formula, Lane, Literal, LocalId};

pub(crate) struct Host<'a> {
    formula: &'a Formula,
    lane: &'a mut dyn Lane,
    checked: bool,
    /// The lane's names for CaDiCaL's IDs while the formula loads. They count up from 1, with
    /// derived clauses in between the formula's.
    early: Vec<LocalId>,
    /// The names for later IDs.
    late: FxHashMap<i64, LocalId>,
    loaded: LocalId,
    /// The name of the import that CaDiCaL is about to add.
    imported: LocalId,
    hints: Vec<LocalId>,
}

impl<'a> Host<'a> {
    pub(crate) fn new(formula: &'a Formula, lane: &'a mut dyn Lane) -> Self {
        let (checked, late) = (lane.is_checked(), FxHashMap::default());
        Self { formula, lane, checked, early: vec![0], late, loaded: 0, imported: 0, hints: vec![] }
    }

    fn is_loading(&self) -> bool {
        self.loaded < self.formula.clause_count()
    }

    fn bind(&mut self, id: i64, name: LocalId) {
        if self.is_loading() && id as usize == self.early.len() {
            self.early.push(name);
        } else {
            self.late.insert(id, name);
        }
    }
}

/// # Safety
/// `start` points to `length` items that stay as they are for `'a`, or `length` is zero.
unsafe fn slice<'a, T>(start: *const T, length: usize) -> &'a [T] {
    // SAFETY: as required above; an empty C++ vector may give a null pointer.
    if length == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start, length) } }
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_original(host: &mut Host, id: i64) {
    if host.checked {
        host.bind(id, if host.is_loading() { host.loaded + 1 } else { host.imported });
    }
    host.loaded += LocalId::from(host.is_loading());
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vouchsat_cadical_derived(
    host: &mut Host,
    id: i64,
    redundant: bool,
    literals: *const Literal,
    length: usize,
    hints: *const i64,
    count: usize,
) {
    // SAFETY: the bridge passes the contents of two vectors that live through the call.
    let (literals, hints) = unsafe { (slice(literals, length), slice(hints, count)) };
    let mut name = 0;
    if host.checked {
        // An unknown ID becomes 0, which the checker refuses.
        let Host { early, late, .. } = host;
        let translate = |id: &i64| *early.get(*id as usize).or_else(|| late.get(id)).unwrap_or(&0);
        host.hints.clear();
        host.hints.extend(hints.iter().map(translate));
        name = host.lane.derive(literals, &host.hints);
        host.bind(id, name);
    }
    // The tracer is not told the glue; the length bounds it.
    if (redundant || length == 1)
        && !host.is_loading()
        && host.lane.wants(length, length as u32 / 2)
    {
        host.lane.export(name, literals);
    }
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_deleted(host: &mut Host, id: i64) {
    let early = host.early.get_mut(id as usize).map(std::mem::take);
    if let Some(name) = early.or_else(|| host.late.remove(&id)) {
        host.lane.delete(name);
    }
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_poll(host: &mut Host, conflicts: u64) -> bool {
    host.lane.poll(conflicts)
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_next_import(host: &mut Host, length: &mut usize) -> *const Literal {
    host.lane.next_import().map_or(std::ptr::null(), |literals| {
        *length = literals.len();
        literals.as_ptr()
    })
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_import(host: &mut Host) {
    host.imported = host.lane.import();
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vouchsat_cadical_conclude(host: &mut Host, sat: bool, model: *const bool) {
    // CaDiCaL derives nothing from an empty clause of the formula.
    if let Some((id, _)) = (1..).zip(host.formula.clauses()).find(|(_, clause)| clause.is_empty()) {
        host.lane.derive(&[], &[id]);
    }
    host.lane.conclude(if sat {
        // SAFETY: for a satisfiable formula the bridge passes one value per variable.
        Answer::Satisfiable(unsafe { slice(model, host.formula.variables() as usize) }.to_vec())
    } else {
        Answer::Unsatisfiable
    });
}
