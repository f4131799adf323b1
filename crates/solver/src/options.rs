//! What can differ between lanes. Intervals are in conflicts, and grow as the search goes on.
//! Efforts are in thousandths of the search's ticks; 0 switches a technique off.

use vouchsat_engine::Variant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modes {
    Alternating,
    /// Frequent restarts, and the most recently bumped variable first. Good at refuting.
    Focused,
    /// Few restarts, decaying scores and target phases. Good at finding models.
    Stable,
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Other than 0, it also flips a few initial phases.
    pub seed: u64,
    pub modes: Modes,
    pub initial_phase: bool,
    /// Whether the first decisions go to the lowest variables, not the highest.
    pub reverse_order: bool,
    /// Whether focused mode follows target phases too.
    pub always_target: bool,
    pub score_decay: f64,
    pub lucky: bool,
    pub shrink: bool,
    pub bump_reasons: bool,
    /// A backjump over more levels than this becomes a step back by one.
    pub chronological_levels: u32,

    pub mode_interval: u64,
    pub focused_restart_interval: u64,
    pub stable_restart_interval: u64,
    pub reduce_interval: u64,
    pub reorder_interval: u64,
    pub rephase_interval: u64,
    pub probe_interval: u64,
    pub eliminate_interval: u64,
    /// Imports enter at restarts, and at least this often between them.
    pub import_interval: u64,

    /// Whether to simplify before the first conflict.
    pub preprocess: bool,
    /// The search ticks that efforts refer to while there have been fewer.
    pub minimum_ticks: u64,
    /// Search ticks per clause that must pass between two passes over all clauses.
    pub ticks_per_pass: u64,
    pub walk_effort: u64,
    pub congruence_effort: u64,
    pub sweep_effort: u64,
    pub probe_effort: u64,
    pub transitive_effort: u64,
    pub vivify_effort: u64,
    pub subsume_effort: u64,
    pub eliminate_effort: u64,
    /// The most clauses that eliminating a variable may add, once nothing cheaper is left.
    pub eliminate_bound: usize,
}

impl Default for Options {
    /// Intervals and efforts start from those that Kissat's authors published.
    fn default() -> Self {
        Self {
            seed: 0,
            modes: Modes::Alternating,
            initial_phase: true,
            reverse_order: false,
            always_target: false,
            score_decay: 0.95,
            lucky: true,
            shrink: true,
            bump_reasons: true,
            chronological_levels: 100,
            mode_interval: 1000,
            focused_restart_interval: 1,
            stable_restart_interval: 1024,
            reduce_interval: 1000,
            reorder_interval: 10_000,
            rephase_interval: 1000,
            probe_interval: 3000,
            eliminate_interval: 10_000,
            import_interval: 100,
            preprocess: true,
            minimum_ticks: 10_000_000,
            ticks_per_pass: 100,
            walk_effort: 50,
            congruence_effort: 100,
            sweep_effort: 100,
            probe_effort: 20,
            transitive_effort: 10,
            vivify_effort: 200,
            subsume_effort: 100,
            eliminate_effort: 100,
            eliminate_bound: 16,
        }
    }
}

impl Options {
    /// The configuration of a lane. Lanes simplify alike at the start, so that they keep the same
    /// variables and can use each other's clauses.
    pub fn of(variant: Variant) -> Self {
        let base = Self { seed: variant.seed, ..Self::default() };
        let index = variant.index;
        // Later rounds through the list vary phase and order as well.
        let round = index / 8;
        let base =
            Self { initial_phase: round.is_multiple_of(2), reverse_order: round % 4 >= 2, ..base };
        let flipped = Self { initial_phase: !base.initial_phase, ..base.clone() };
        match index % 8 {
            0 => base,
            1 => Self { modes: Modes::Stable, walk_effort: 100, ..flipped },
            2 => Self { modes: Modes::Focused, ..base },
            3 => Self { always_target: true, focused_restart_interval: 50, ..flipped },
            4 => Self { reverse_order: !base.reverse_order, vivify_effort: 400, ..base },
            5 => Self { modes: Modes::Stable, score_decay: 0.99, bump_reasons: false, ..base },
            6 => Self { eliminate_effort: 0, ..flipped },
            _ => Self {
                modes: Modes::Stable,
                stable_restart_interval: 128,
                walk_effort: 300,
                ..base
            },
        }
    }
}
