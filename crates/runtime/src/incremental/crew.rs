//! The lanes of one rank in an incremental job. Each starts when it is first needed, with a checker
//! of its own.

use crate::event::{Event, LaneEvent, Reply, Side, SignedFormula};
use crate::failure::Halt;
use crate::lane::{Board, Handle, Setup};
use crate::network::{Mail, Network};
use crate::placement::Share;
use crate::portfolio::hear_out;
use crate::roles::{engine_of, lane_number, variant_of};
use crate::team::Team;
use crate::tools::Checkers;
use crate::watch::MemoryWatch;
use crate::{Failure, Job, MAX_LANES, Totals, fit};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use vouchsat_engine::{Formula, Statistics};
use vouchsat_protocol::MAX_CLAUSES;
use vouchsat_sharing::{Tree, round_length};

/// A lane's checker. The lane's thread starts it, as it dies with the thread that has, and holds
/// the lock meanwhile.
type Slot = Arc<Mutex<Option<Checkers>>>;

pub(super) struct Crew {
    /// It has no time limit, and is cancelled only by the crew's end.
    job: Arc<Job>,
    tree: Tree,
    /// What checkers start with.
    empty: Arc<SignedFormula>,
    pub(super) board: Arc<Board>,
    team: Team,
    checkers: Vec<Slot>,
    /// How many lanes there are to be. Those from here on have been retired, or do not fit.
    active: usize,
    /// Whether engines are to export at all.
    exports: bool,
    pub(super) memory: MemoryWatch,
    checker_cpu_seconds: f64,
}

impl Crew {
    /// Starts nothing. `listens` is whether someone may ask for learned clauses.
    pub(super) fn new(
        job: &Job,
        tree: Tree,
        share: Share,
        empty: Arc<SignedFormula>,
        listens: bool,
    ) -> Self {
        let active = job.threads.unwrap_or(share.cores).clamp(1, MAX_LANES);
        let sharing = job.sharing && (active > 1 || tree.ranks > 1);
        Self {
            job: Arc::new(Job { time_limit: None, cancel: Arc::default(), ..job.clone() }),
            tree,
            empty,
            board: Arc::default(),
            team: Team::without_lanes(tree, sharing.then_some(active)),
            checkers: Vec::new(),
            active,
            exports: sharing || listens,
            memory: MemoryWatch::new(job.memory_limit.unwrap_or(share.memory)),
            checker_cpu_seconds: 0.0,
        }
    }

    pub(super) fn has_stored_key(&self) -> bool {
        self.empty.run_key.is_none()
    }

    /// Whether the job has a lane besides its first.
    pub(super) fn has_reserves(&self) -> bool {
        self.active > 1 || self.tree.ranks > 1
    }

    /// Has the first lane look at the board.
    pub(super) fn call_first(&mut self, network: &Network) -> Result<(), Failure> {
        self.start_lanes(1, network).map(|()| self.team.lanes[0].wake())
    }

    /// Opens the query on the board to all lanes that fit in memory.
    pub(super) fn call_all(
        &mut self,
        network: &Network,
        notes: &mut Vec<String>,
    ) -> Result<(), Halt> {
        if self.team.lanes.len() < self.active {
            let notice = self.board.notice();
            let formula = Formula::new(notice.variables, notice.increments.concat());
            drop(notice);
            let formula = formula.ok_or_else(|| {
                Failure::system(format!("more clauses than the limit of {MAX_CLAUSES}"))
            })?;
            let limit = self.memory.limit;
            self.active =
                fit::lanes_that_fit(&self.job, self.tree, &formula, self.active, limit, notes)?;
            self.start_lanes(self.active, network)?;
        }
        self.board.open_to_all();
        self.team.lanes.iter().for_each(Handle::wake);
        Ok(())
    }

    fn start_lanes(&mut self, count: usize, network: &Network) -> Result<(), Failure> {
        for index in self.team.lanes.len()..count {
            let (job, formula) = (Arc::clone(&self.job), Arc::clone(&self.empty));
            let number = lane_number(self.tree, index);
            let (engine, variant) =
                (Arc::clone(engine_of(&job, number)), variant_of(&job, number, true));
            tracing::debug!(rank = self.tree.rank, lane = index, engine = engine.name(), "start");
            let setup = Setup {
                index,
                number,
                side: Side::Original,
                formula: Arc::clone(&formula),
                sharing: self.exports,
                export_delay: round_length(self.active),
                timing: None,
                wants_statistics: job.statistics,
                log: None,
                must_load: false,
            };
            let (slot, rank, lanes) = (Slot::default(), self.tree.rank, self.active);
            self.checkers.push(Arc::clone(&slot));
            let connect = move || {
                let mut slot = lock(&slot);
                Halt::check(&job)?;
                let start = || Checkers::start_for_queries(&job, (rank, index, lanes), &formula);
                let (checker, connection) = job.check.then(start).transpose()?.unzip();
                *slot = checker;
                Ok(connection)
            };
            let (board, events) = (Arc::clone(&self.board), &network.events);
            self.team.lanes.push(Handle::start_for_queries(
                setup,
                (engine, variant),
                board,
                connect,
                events,
            )?);
        }
        Ok(())
    }

    /// Takes an event from a lane. A reply comes back if its query is still open.
    pub(super) fn handle(&mut self, event: Event) -> Result<Option<Reply>, Failure> {
        match event {
            Event::Replied(reply) if reply.query == self.board.open_to(true) => {
                return Ok(Some(reply));
            }
            Event::Lanes(_, LaneEvent::CheckerTrouble { lane: Some(lane), trouble }) => {
                if let Some(checker) = &mut *lock(&self.checkers[lane]) {
                    return Err(checker.explain(self.tree.rank, Some(lane), trouble));
                }
            }
            Event::Lanes(_, LaneEvent::Left { lane }) if !self.team.lanes[lane].is_stopped() => {
                let text = format!(
                    "the engine of lane {lane} gave up; report this bug, and try another --engine"
                );
                return Err(Failure::system(text));
            }
            Event::Lanes(_, event) => {
                if let LaneEvent::Left { lane } = event {
                    self.end_checker(lane);
                }
                self.team.handle(event)?;
            }
            Event::Failed(failure) => return Err(failure),
            _ => {}
        }
        Ok(None)
    }

    /// Takes a buffer of clauses from another rank.
    pub(super) fn receive(&mut self, network: &Network, mail: &Mail) -> Result<(), Failure> {
        self.team.receive(network, mail)
    }

    /// Does what is due.
    pub(super) fn tick(&mut self, network: &Network, notes: &mut Vec<String>) -> Result<(), Halt> {
        self.team.tick(network);
        if self.memory.is_due() {
            self.measure();
            let running = self.active.min(self.team.lanes.len());
            if !self.is_any_leaving() && self.memory.must_retire(self.tree.rank, running, notes)? {
                self.active = running - 1;
                self.team.retire(self.active);
            }
        }
        Ok(())
    }

    pub(super) fn totals(&self) -> Totals {
        Totals {
            lanes: self.team.lanes.len() as u64,
            memory: self.memory.latest,
            ..self.team.totals()
        }
    }

    /// Ends the search, as `Portfolio::stop` does.
    pub(super) fn stop(mut self, network: &Network) -> ((Totals, Statistics), Option<Failure>) {
        self.dismiss();
        self.measure();
        let job = Arc::clone(&self.job);
        let failure = hear_out(&job, network, &mut self, Self::is_any_leaving, Self::handle);
        (0..self.checkers.len()).for_each(|lane| self.end_checker(lane));
        let (memory, checker_cpu_seconds) = (self.memory.peak, self.checker_cpu_seconds);
        ((Totals { memory, checker_cpu_seconds, ..self.totals() }, self.team.statistics()), failure)
    }

    /// Ends the search, and waits until its threads and processes are gone.
    pub(super) fn join(mut self) {
        self.dismiss();
        self.team.lanes.drain(..).for_each(Handle::join);
    }

    fn dismiss(&self) {
        self.job.cancel.store(true, Relaxed);
        self.team.lanes.iter().for_each(Handle::stop);
    }

    /// A lane that is still starting gets a moment to clear up. It may be waiting for memory for good.
    fn end_checker(&mut self, lane: usize) {
        for _ in 0..1000 {
            if let Ok(mut slot) = self.checkers[lane].try_lock() {
                self.checker_cpu_seconds += slot.take().map_or(0.0, Checkers::stop);
                return;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn is_any_leaving(&self) -> bool {
        self.team.lanes.iter().any(|lane| lane.is_stopped() && !lane.has_left)
    }

    fn measure(&mut self) {
        let resident = |slot: &Slot| Some(slot.try_lock().ok()?.as_ref()?.resident());
        self.memory.measure(self.checkers.iter().filter_map(resident).sum());
    }
}

fn lock(slot: &Slot) -> MutexGuard<'_, Option<Checkers>> {
    slot.lock().unwrap_or_else(PoisonError::into_inner)
}
