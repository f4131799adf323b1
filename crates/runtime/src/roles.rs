//! What each lane does: its engine, its configuration, and the formula that it searches.

use crate::Job;
use crate::pace::Pace;
use std::sync::Arc;
use vouchsat_engine::options::{Catalog, Setting, Table, Value};
use vouchsat_engine::{Engine, Variant};
use vouchsat_sharing::Tree;

/// Among so many lanes, the engine has one that looks for models alone.
const ROUND: u32 = 8;

vouchsat_engine::options! {
    pub(crate) struct Roles {
        // The native engine's lane 14 eliminates no variable. It comes so late since it may have
        // nobody to share with: among eight lanes, that costs a refutation 14% more ticks.
        /// The first lane that stays on the formula as it is
        original_lane: u32 = 14, 0..=1_000_000;
        /// The distance from each such lane to the next
        original_period: u32 = 32, 1..=1_000_000;
        /// Of each eight, the one that also stays if presolve has broken symmetry; 8 for none
        unbroken_lane: u32 = 1, 0..=ROUND;
        // After fewer, two lanes gained more by sharing than by keeping all models in sight.
        /// The SR steps from which symmetry counts as broken
        unbroken_steps: u64 = 16, 1..=1_000_000_000;
        /// A factor for the volume of clauses that lanes share
        share_volume: f64 = 1.0, 0.01..=100.0;
    }
}

vouchsat_engine::options! {
    pub(crate) struct Waking {
        /// Microseconds for which a query has only the first lane
        wake_after: u64 = 2_000, 0..=1_000_000_000;
        /// The same until the other lanes have been started, which costs each the whole formula
        start_after: u64 = 10_000, 0..=1_000_000_000;
    }
}

impl Waking {
    pub(crate) fn of(job: &Job) -> Self {
        let mut waking = Self::default();
        waking.apply(&job.settings, None);
        waking
    }
}

impl Roles {
    pub(crate) fn of(job: &Job) -> Self {
        let mut roles = Self::default();
        roles.apply(&job.settings, None);
        roles
    }

    /// Whether the job's lane `number` stays on F when there is a G.
    pub(crate) fn stays(&self, number: u32, broken: bool) -> bool {
        number.checked_sub(self.original_lane).is_some_and(|past| past % self.original_period == 0)
            || (broken && number % ROUND == self.unbroken_lane)
    }
}

/// All that `Job::settings` can set.
pub fn catalog() -> Catalog {
    let lanes = Catalog::default().with_lane_table::<vouchsat_solver::Options>("native engine");
    let tables = vouchsat_presolve::Options::list(lanes).with_job_table::<Roles>("presolve, lanes");
    tables.with_job_table::<Pace>("deterministic runs").with_job_table::<Waking>("incremental CNF")
}

/// The number in the job of a rank's lane. Numbers go round the ranks, so they are distinct
/// however many lanes each rank has.
pub(crate) fn lane_number(tree: Tree, index: usize) -> u32 {
    (index * tree.ranks + tree.rank) as u32
}

pub(crate) fn engine_of(job: &Job, number: u32) -> &Arc<dyn Engine> {
    &job.engines[number as usize % job.engines.len()]
}

/// A lane that does not `preprocess` leaves that to presolve.
pub(crate) fn variant_of(job: &Job, number: u32, preprocess: bool) -> Variant {
    let name = engine_of(job, number).name();
    let index = (0..number).filter(|&other| engine_of(job, other).name() == name).count() as u32;
    let mut settings =
        vec![Setting { lane: None, name: "preprocess", value: Value::Switch(preprocess) }];
    for lane in [None, Some(number)] {
        let own = job.settings.iter().filter(|setting| setting.lane == lane);
        settings.extend(own.map(|&setting| Setting { lane: None, ..setting }));
    }
    let seed = job.seed.wrapping_add(u64::from(number).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    Variant { index, seed, settings }
}

#[cfg(test)]
mod tests {
    use super::Roles;

    #[test]
    fn few_lanes_stay_on_the_formula_as_it_is() {
        let staying = |lanes, broken| {
            Vec::from_iter((0..lanes).filter(|&number| Roles::default().stays(number, broken)))
        };
        assert_eq!(staying(100, false), [14, 46, 78]);
        assert_eq!(staying(20, true), [1, 9, 14, 17]);
    }
}
