//! Counts of what the engine has done. Schedules are built on some of them.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub conflicts: u64,
    pub decisions: u64,
    pub search_ticks: u64,
    /// Ticks of everything but search.
    pub other_ticks: u64,

    pub restarts: u64,
    pub reused_trails: u64,
    pub chronological_backtracks: u64,
    pub minimized_literals: u64,
    pub shrunk_literals: u64,
    pub strengthened_on_the_fly: u64,
    pub eagerly_subsumed: u64,
    pub reason_side_bumps: u64,
    pub mode_switches: u64,
    pub reductions: u64,
    pub reduced_clauses: u64,
    pub reorderings: u64,
    pub rephasings: u64,
    pub flips: u64,
    pub lucky_models: u64,
    pub imported: u64,

    pub probe_rounds: u64,
    pub failed_literals: u64,
    pub transitive_clauses: u64,
    pub substituted: u64,
    pub congruent: u64,
    pub swept_units: u64,
    pub swept_equivalences: u64,
    pub vivified: u64,
    pub elimination_rounds: u64,
    pub eliminated: u64,
    pub and_gates: u64,
    pub definitions: u64,
    pub subsumed: u64,
    pub strengthened: u64,
}
