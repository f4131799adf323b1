//! The callbacks of `bridge.cpp`: they hand CaDiCaL its clauses, and pass its steps and answers on.

use crate::names::Names;
use vouchsat_engine::{Answer, Formula, Lane, Literal, LocalId, Queries, Query, Reply};

pub(crate) enum Work<'a> {
    Formula(&'a Formula),
    /// With the query in hand.
    Queries(Query),
}

pub(crate) struct Host<'a> {
    work: Work<'a>,
    lane: &'a mut dyn Lane,
    checked: bool,
    names: Names,
    has_started: bool,
    /// The clauses of the formula or the query, and how many of them CaDiCaL has taken.
    given: usize,
    loaded: usize,
    /// The name of the import that CaDiCaL is about to add.
    imported: LocalId,
    hints: Vec<LocalId>,
}

impl<'a> Host<'a> {
    pub(crate) fn new(work: Work<'a>, lane: &'a mut dyn Lane) -> Self {
        Self {
            work,
            checked: lane.is_checked(),
            lane,
            names: Names::new(),
            has_started: false,
            given: 0,
            loaded: 0,
            imported: 0,
            hints: Vec::new(),
        }
    }

    fn is_loading(&self) -> bool {
        self.loaded < self.given
    }
}

/// What one search adds and assumes. It points into the host's `Work`, which stays as it is until
/// the bridge asks for the next.
#[repr(C)]
struct Increment {
    literals: *const Literal,
    length: usize,
    assumptions: *const Literal,
    assumption_count: usize,
    variables: i32,
}

fn queries(lane: &mut dyn Lane) -> &mut dyn Queries {
    lane.queries().expect("the lane of an incremental job has queries")
}

/// # Safety
/// `start` points to `length` items that stay as they are for `'a`, or `length` is zero.
unsafe fn slice<'a, T>(start: *const T, length: usize) -> &'a [T] {
    // SAFETY: as required above; an empty C++ vector may give a null pointer.
    if length == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start, length) } }
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_next_increment(
    host: &mut Host,
    increment: &mut std::mem::MaybeUninit<Increment>,
) -> bool {
    let is_first = !std::mem::replace(&mut host.has_started, true);
    let (variables, count, literals, assumptions) = match &mut host.work {
        Work::Formula(_) if !is_first => return false,
        Work::Formula(formula) => {
            (formula.variables(), formula.clause_count() as usize, formula.literals(), &[][..])
        }
        Work::Queries(query) => {
            if !queries(host.lane).next_query(query) {
                return false;
            }
            let count = query.literals.iter().filter(|&&literal| literal == 0).count();
            (query.variables, count, &query.literals[..], &query.assumptions[..])
        }
    };
    (host.given, host.loaded) = (count, 0);
    increment.write(Increment {
        literals: literals.as_ptr(),
        length: literals.len(),
        assumptions: assumptions.as_ptr(),
        assumption_count: assumptions.len(),
        variables: variables as i32,
    });
    true
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_original(host: &mut Host, id: i64) {
    let is_loading = host.is_loading();
    if host.checked {
        let name = match &host.work {
            _ if !is_loading => host.imported,
            Work::Formula(_) => host.loaded as LocalId + 1,
            Work::Queries(query) => query.ids[host.loaded],
        };
        host.names.bind(id, name, is_loading);
    }
    host.loaded += usize::from(is_loading);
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
    let (mut name, is_loading) = (0, host.is_loading());
    if host.checked {
        host.names.translate(hints, &mut host.hints);
        name = host.lane.derive(literals, &host.hints);
        host.names.bind(id, name, is_loading);
    }
    // The tracer is not told the glue; the length bounds it.
    if (redundant || length == 1) && !is_loading && host.lane.wants(length, length as u32 / 2) {
        host.lane.export(name, literals);
    }
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_deleted(host: &mut Host, id: i64) {
    if let Some(name) = host.names.release(id) {
        host.lane.delete(name);
    }
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_weakened(host: &mut Host, id: i64) {
    host.names.spare(id);
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_poll(host: &mut Host, conflicts: u64) -> bool {
    host.lane.poll(conflicts)
}

#[unsafe(no_mangle)]
extern "C" fn vouchsat_cadical_is_withdrawn(host: &mut Host) -> bool {
    queries(host.lane).is_withdrawn()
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
unsafe extern "C" fn vouchsat_cadical_satisfied(host: &mut Host, model: *const bool, count: usize) {
    // SAFETY: the bridge passes an array that lives through the call.
    let model = unsafe { slice(model, count) };
    match host.work {
        Work::Formula(_) => host.lane.conclude(Answer::Satisfiable(model.to_vec())),
        Work::Queries(_) => queries(host.lane).reply(Reply::Satisfiable(model)),
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vouchsat_cadical_refuted(
    host: &mut Host,
    failed: *const Literal,
    length: usize,
    hints: *const i64,
    count: usize,
) {
    // SAFETY: the bridge passes the contents of two vectors that live through the call.
    let (failed, hints) = unsafe { (slice(failed, length), slice(hints, count)) };
    if let Work::Formula(formula) = host.work {
        // CaDiCaL derives nothing from an empty clause of the formula.
        if let Some((id, _)) = (1..).zip(formula.clauses()).find(|(_, clause)| clause.is_empty()) {
            host.lane.derive(&[], &[id]);
        }
        host.lane.conclude(Answer::Unsatisfiable);
    } else {
        host.names.translate(if host.checked { hints } else { &[] }, &mut host.hints);
        queries(host.lane).reply(Reply::Unsatisfiable { failed, hints: &host.hints });
    }
}
