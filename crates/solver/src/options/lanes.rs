//! What makes each lane's search its own.
//!
//! How fast scores decay decides much of a refutation's length, and no one value suits all formulas:
//! circuits want a short memory, and random or arithmetic ones a long one. Lanes that share come
//! close to the best among them, so they spread over that range. Those that follow target phases
//! find most models. All simplify alike at the start, so that they keep the same variables and can
//! use each other's clauses.

use super::{Modes, Options};
use vouchsat_engine::Variant;
use vouchsat_engine::options::Table;

/// The configurations repeat after this many lanes.
const ROUND: u32 = 16;

/// So many lanes simplify with full effort during search. The others import what those find.
const THOROUGH: u32 = 2;

/// A lane that `shares` can count on the others to do what it leaves out.
pub(crate) fn options_of(variant: &Variant, shares: bool) -> Options {
    let mut options = configuration(variant, shares);
    options.apply(&variant.settings, None);
    options
}

fn configuration(&Variant { index, seed, .. }: &Variant, shares: bool) -> Options {
    // Later lanes vary phase and order as well.
    let (initial_phase, reverse_order) = ((index / 8).is_multiple_of(2), index / ROUND % 2 == 1);
    let base = Options { seed, initial_phase, reverse_order, ..Options::default() };
    let base = if shares && index >= THOROUGH { sparing(base) } else { base };
    let flip = |options| Options { initial_phase: !initial_phase, ..options };
    let focused = Options { modes: Modes::Focused, ..base.clone() };
    let stable = Options { modes: Modes::Stable, ..base.clone() };
    let scored = |focused_decay| Options { focused_scores: true, focused_decay, ..focused.clone() };
    match index % ROUND {
        0 if shares => Options { focused_scores: true, stable_percent: 33, ..base },
        0 => base,
        1 => flip(Options { walk_effort: 100, ..stable }),
        2 | 10 => focused,
        3 => flip(Options { always_target: true, focused_restart_interval: 30, ..scored(0.98) }),
        4 | 12 => Options { reverse_order: !reverse_order, ..scored(0.75) },
        5 | 13 => Options { target: false, rephase: false, stable_restart_interval: 100, ..stable },
        6 | 8 => flip(scored(0.9)),
        7 => Options { stable_restart_interval: 128, walk_effort: 150, ..stable },
        9 => Options { score_decay: 0.99, bump_reasons: false, ..stable },
        11 => flip(scored(0.95)),
        14 => flip(Options { eliminate: false, ..base }),
        // Nine tenths of this lane's work is local search.
        _ if (index / ROUND).is_multiple_of(2) => {
            Options { rephase_interval: 100, walk_effort: 10_000, ..stable }
        }
        _ => Options { stable_restart_interval: 128, walk_effort: 300, ..stable },
    }
}

fn sparing(options: Options) -> Options {
    Options {
        vivify_effort: 70,
        probe_effort: 5,
        transitive_effort: 3,
        sweep_effort: 30,
        ..options
    }
}

#[cfg(test)]
mod tests {
    use super::{Modes, Options, Variant, configuration};

    fn of(index: u32, shares: bool) -> Options {
        configuration(&Variant { index, ..Variant::default() }, shares)
    }

    #[test]
    fn only_a_first_lane_that_shares_leaves_stable_mode_to_others() {
        assert_eq!([false, true].map(|shares| of(0, shares).stable_percent), [100, 33]);
        assert!(of(1, true).modes == Modes::Stable && of(1, true).target);
    }

    #[test]
    fn only_later_lanes_that_share_leave_simplification_to_others() {
        let is_sparing =
            |index, shares| of(index, shares).vivify_effort < Options::default().vivify_effort;
        assert!((0..40).all(|index| is_sparing(index, true) == (index >= 2)));
        assert!((0..40).all(|index| !is_sparing(index, false)));
    }

    #[test]
    fn one_lane_in_32_is_given_to_local_search() {
        let walkers = (0..100).filter(|&index| of(index, true).walk_effort > 1000);
        assert_eq!(Vec::from_iter(walkers), [15, 47, 79]);
    }
}
