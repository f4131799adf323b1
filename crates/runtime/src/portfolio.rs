//! The lanes of one rank: how many start, when they move from F to G, and when one has to go.
//!
//! While presolve runs in the place of the job's lane 0, the other lanes that have a core search
//! F. When G comes, most of them are stopped and start afresh on it. In a deterministic job every
//! lane counts as having a core, and G comes at the tick at which presolve has ended.

use crate::event::{Event, LaneEvent, Side, SignedFormula};
use crate::failure::Halt;
use crate::lane::Handle;
use crate::lockstep::Lockstep;
use crate::network::{Claim, Mail, Network, Plan, Stage, Tag};
use crate::pace::{NO_REPEAT, Pace, Standing};
use crate::roles::{Roles, lane_number};
use crate::team::Team;
use crate::tools::Checkers;
use crate::watch::MemoryWatch;
use crate::{Failure, FailureKind, Job, MAX_LANES, Totals, evidence, fit};
use std::sync::Arc;
use std::time::{Duration, Instant};
use vouchsat_engine::Statistics;
use vouchsat_proof::Log;

/// How long a job that wants statistics waits for the last ones of what it has stopped.
pub(crate) const STATISTICS_PATIENCE: Duration = Duration::from_millis(250);

pub(crate) struct Portfolio {
    /// By side. G's comes later, or never.
    teams: Vec<Team>,
    lanes: usize,
    /// The lanes from here on have been retired.
    active: usize,
    /// The lanes that were asked for.
    wanted: usize,
    /// Present in a deterministic job, for which the next two matter.
    pace: Option<Pace>,
    standing: Standing,
    awaits_g: bool,
    log_is_lost: bool,
    pub(crate) memory: MemoryWatch,
}

impl Portfolio {
    /// Takes on as many lanes as are asked for and fit in memory, and starts those that begin on F.
    /// `notes` gets lines for the user.
    pub(crate) fn start(
        job: &Job,
        network: &Network,
        formula: &Arc<SignedFormula>,
        plan: &Plan,
        notes: &mut Vec<String>,
    ) -> Result<Self, Halt> {
        let (tree, roles, share) = (network.tree, Roles::of(job), plan.shares[network.tree.rank]);
        let memory_limit = job.memory_limit.unwrap_or(share.memory);
        let wanted = job.threads.unwrap_or(share.cores).clamp(1, MAX_LANES);
        let lanes = fit::lanes_that_fit(job, tree, &formula.formula, wanted, memory_limit, notes)?;
        if let Some(note) = notes.last_mut().filter(|_| job.deterministic && lanes < wanted) {
            note.push_str(NO_REPEAT);
        }
        let stays = |number| plan.stage == Stage::Only || roles.stays(number, false);
        let begins = |&index: &usize| {
            let number = lane_number(tree, index);
            stays(number) || (number > 0 && (job.deterministic || index < share.cores))
        };
        let indices: Vec<usize> = (0..lanes).filter(begins).collect();
        let original = (Side::Original, formula);
        Ok(Self {
            teams: vec![Team::start(job, network, original, (&indices, 0), plan.log_steps, stays)?],
            lanes,
            active: lanes,
            wanted,
            pace: Pace::of(job),
            standing: Standing::START,
            awaits_g: plan.stage == Stage::Presolving,
            log_is_lost: false,
            memory: MemoryWatch::new(memory_limit),
        })
    }

    /// Puts all lanes on G but those that stay on F.
    pub(crate) fn move_on(
        &mut self,
        job: &Job,
        network: &Network,
        formula: &Arc<SignedFormula>,
        plan: &Plan,
    ) -> Result<(), Halt> {
        let (roles, broken) = (Roles::of(job), plan.stage == Stage::Presolved { broken: true });
        let mut moves = vec![true; self.lanes];
        for lane in &self.teams[0].lanes {
            moves[lane.index] = !roles.stays(lane_number(network.tree, lane.index), broken);
        }
        self.teams[0].dismiss(&moves, self.standing.presolve);
        let indices: Vec<usize> = (0..self.active).filter(|&index| moves[index]).collect();
        let (presolved, lanes) = ((Side::Presolved, formula), (&*indices, self.standing.presolve));
        self.teams.push(Team::start(job, network, presolved, lanes, plan.log_steps, |_| false)?);
        self.awaits_g = false;
        self.hear(self.standing);
        Ok(())
    }

    /// In a deterministic job: takes news of presolve and of the best answer.
    pub(crate) fn hear(&mut self, Standing { presolve, bound }: Standing) {
        self.standing = Standing { presolve, bound: bound.min(self.standing.bound) };
        self.handles().for_each(|lane| lane.stop_after(self.standing.bound));
    }

    /// In a deterministic job: the answers, with their ticks, that may win. One that is ahead of
    /// presolve is kept back, since its lane may turn out to have moved to G by then.
    pub(crate) fn take_answers(&mut self) -> Vec<(u64, Claim)> {
        let Standing { presolve, bound } = self.standing;
        let latest = if self.awaits_g { presolve.min(bound) } else { bound };
        let locksteps = self.teams.iter_mut().flat_map(|team| &mut team.lockstep);
        let answers: Vec<_> = locksteps.flat_map(|it| it.take_answers(latest)).collect();
        if let Some(bound) = answers.iter().map(|answer| answer.0).min() {
            self.hear(Standing { presolve, bound });
        }
        answers
    }

    /// In a deterministic job, after `take_answers`: whether this rank has no better one to come.
    pub(crate) fn has_passed(&self) -> bool {
        let all_have_begun = !self.awaits_g || self.standing.outruns_presolve();
        self.standing.bound < u64::MAX
            && all_have_begun
            && !self.locksteps().any(Lockstep::is_running)
    }

    pub(crate) fn log(&self, side: Side) -> Option<Arc<Log>> {
        self.teams.get(side as usize)?.log.clone()
    }

    /// Takes an event from a lane. An answer comes back as a claim for rank 0.
    pub(crate) fn handle(&mut self, event: Event) -> Result<Option<Claim>, Failure> {
        match event {
            Event::Lanes(side, event) => {
                if let LaneEvent::Left { .. } = event {
                    // Its checker needs a moment more.
                    self.memory.postpone();
                }
                self.teams.get_mut(side as usize).map_or(Ok(None), |team| team.handle(event))
            }
            Event::Failed(failure) => Err(failure),
            _ => Ok(None),
        }
    }

    /// Takes a buffer of clauses from another rank.
    pub(crate) fn receive(&mut self, network: &Network, mail: &Mail) -> Result<(), Failure> {
        let team = self.teams.get_mut(usize::from(mail.tag == Some(Tag::PresolvedClauses)));
        team.ok_or_else(|| mail.damaged())?.receive(network, mail)
    }

    /// Does what is due.
    pub(crate) fn tick(&mut self, network: &Network, notes: &mut Vec<String>) -> Result<(), Halt> {
        if let Some(pace) = self.pace {
            // An epoch is merged only when it is clear which lanes were still on F at its end.
            let presolve = self.awaits_g.then(|| pace.epoch(self.standing.presolve));
            let slowest = self.locksteps().filter_map(Lockstep::slowest).chain(presolve).min();
            self.teams.iter_mut().try_for_each(|team| team.merge(network, slowest.unwrap_or(0)))?;
        } else {
            self.teams.iter_mut().for_each(|team| team.tick(network));
        }
        for log in self.teams.iter().flat_map(|team| team.log.clone()).collect::<Vec<_>>() {
            self.watch(&log, network.tree.rank, notes);
        }
        if self.memory.is_due() {
            self.measure();
            self.make_room(network.tree.rank, notes)?;
        }
        Ok(())
    }

    /// Warns of the first of the rank's logs that is lost.
    pub(crate) fn watch(&mut self, log: &Log, rank: usize, notes: &mut Vec<String>) {
        if let Some(cause) = log.loss()
            && !std::mem::replace(&mut self.log_is_lost, true)
        {
            notes.push(evidence::loss_warning(rank, cause));
        }
    }

    pub(crate) fn totals(&self) -> Totals {
        let (lanes, lost_lanes) = (self.lanes as u64, (self.wanted - self.active) as u64);
        let mut totals =
            Totals { lanes, lost_lanes, memory: self.memory.latest, ..Totals::default() };
        self.teams.iter().for_each(|team| totals += team.totals());
        totals
    }

    /// Ends the search. The failure is one that a lane had reported by now and that nobody has
    /// seen, since a refusal counts even when another lane has an answer.
    pub(crate) fn stop(
        mut self,
        job: &Job,
        network: &Network,
    ) -> ((Totals, Statistics), Option<Failure>) {
        self.handles().for_each(Handle::stop);
        self.measure();
        let failure = hear_out(job, network, &mut self, Self::is_any_leaving, Self::handle);
        let mut statistics = Statistics::default();
        self.teams.iter().for_each(|team| statistics += &team.statistics());
        let checkers = self.teams.iter_mut().filter_map(|team| team.checkers.take());
        let checker_cpu_seconds = checkers.fold(0.0, |sum, checkers| sum + checkers.stop());
        let totals = Totals { memory: self.memory.peak, checker_cpu_seconds, ..self.totals() };
        ((totals, statistics), failure)
    }

    fn handles(&self) -> impl Iterator<Item = &Handle> {
        self.teams.iter().flat_map(|team| &team.lanes)
    }

    fn locksteps(&self) -> impl Iterator<Item = &Lockstep> {
        self.teams.iter().flat_map(|team| &team.lockstep)
    }

    /// Whether a stopped lane has yet to free its memory.
    fn is_any_leaving(&self) -> bool {
        self.handles().any(|lane| (lane.is_stopped() || lane.is_moving) && !lane.has_left)
    }

    fn measure(&mut self) {
        let checkers = self.teams.iter().flat_map(|team| &team.checkers);
        self.memory.measure(checkers.map(Checkers::resident).sum());
    }

    /// Retires the last lane if memory is short. With one lane left, the job ends at the limit.
    fn make_room(&mut self, rank: usize, notes: &mut Vec<String>) -> Result<(), Halt> {
        if !self.is_any_leaving() && self.memory.must_retire(rank, self.active, notes)? {
            self.active -= 1;
            self.teams.iter_mut().for_each(|team| team.retire(self.active));
            if let Some(note) = notes.last_mut().filter(|_| self.pace.is_some()) {
                note.push_str(NO_REPEAT);
            }
        }
        Ok(())
    }
}

/// Handles what stopped `lanes` have reported, and returns the first failure in it. For a job that
/// wants statistics, it waits a little while any of them `is_leaving`.
pub(crate) fn hear_out<L, T>(
    job: &Job,
    network: &Network,
    lanes: &mut L,
    is_leaving: fn(&L) -> bool,
    handle: fn(&mut L, Event) -> Result<T, Failure>,
) -> Option<Failure> {
    let (deadline, mut failure) = (Instant::now() + STATISTICS_PATIENCE, None);
    while failure.is_none() {
        let until = if job.statistics && is_leaving(lanes) { deadline } else { Instant::now() };
        let Ok(event) = network.pending.recv_deadline(until) else { break };
        failure = handle(lanes, event).err().filter(|it| it.kind != FailureKind::Memory);
    }
    failure
}
