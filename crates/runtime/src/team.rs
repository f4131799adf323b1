//! The lanes of a rank that search one formula, with their checkers and what they share. Clauses
//! never cross to the other formula's team, whose checkers would refuse their signatures.

use crate::event::{LaneEvent, Side, SignedFormula};
use crate::failure::Halt;
use crate::lane::{Handle, Setup};
use crate::lockstep::Lockstep;
use crate::network::{Claim, Mail, Network, Tag};
use crate::pace::Pace;
use crate::roles::{Roles, engine_of, lane_number, variant_of};
use crate::tools::Checkers;
use crate::{Failure, Job, Totals};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;
use vouchsat_engine::{Answer, Statistics};
use vouchsat_proof::Log;
use vouchsat_protocol::MAX_VARIABLES;
use vouchsat_sharing::{Corrupt, Exchange, Step, Tree, round_length};

/// A team may have no lane, and still pass on the clauses of other ranks.
pub(crate) struct Team {
    side: Side,
    rank: usize,
    pub(crate) lanes: Vec<Handle>,
    pub(crate) checkers: Option<Checkers>,
    exchange: Option<Exchange>,
    /// Present in a deterministic job.
    pub(crate) lockstep: Option<Lockstep>,
    pub(crate) log: Option<Arc<Log>>,
    start: Instant,
    exported: u64,
}

impl Team {
    /// Starts the rank's lanes with these `indices`, at the job's tick `start`. `preprocesses` says
    /// it of a lane's number.
    pub(crate) fn start(
        job: &Job,
        network: &Network,
        (side, formula): (Side, &Arc<SignedFormula>),
        (indices, start): (&[usize], u64),
        log_steps: bool,
        preprocesses: impl Fn(u32) -> bool,
    ) -> Result<Self, Halt> {
        let (tree, count) = (network.tree, indices.len());
        let log = log_steps.then(|| Log::new().map(Arc::new)).transpose();
        let log = log.map_err(|error| Failure::temporary_folder(&error))?;
        let started = (job.check && count > 0)
            .then(|| Checkers::start(job, side, indices, formula, &network.events));
        let (checkers, connections) = started.transpose()?.unzip();
        let mut connections = connections.into_iter().flatten();
        let sharing = job.sharing && (count > 1 || tree.ranks > 1);
        let timing = Pace::of(job).map(|pace| (pace, start));
        let start_lane = |&index: &usize| {
            let (number, must_load) = (lane_number(tree, index), job.checker.is_some());
            let (formula, log, wants_statistics) =
                (Arc::clone(formula), log.clone(), job.statistics);
            let setup = Setup {
                index,
                number,
                side,
                formula,
                sharing,
                export_delay: round_length(count),
                timing,
                wants_statistics,
                log,
                must_load,
            };
            let engine = Arc::clone(engine_of(job, number));
            let variant = variant_of(job, number, preprocesses(number));
            tracing::debug!(
                rank = tree.rank,
                lane = index,
                engine = engine.name(),
                ?side,
                variant = variant.index,
                seed = variant.seed,
                "start"
            );
            Handle::start(setup, engine, variant, connections.next(), &network.events)
        };
        let variables = formula.formula.variables();
        Ok(Self {
            side,
            rank: tree.rank,
            lanes: indices.iter().map(start_lane).collect::<Result<_, _>>()?,
            checkers,
            exchange: sharing.then(|| {
                Exchange::new(tree, count.max(1), variables).scaled(Roles::of(job).share_volume)
            }),
            lockstep: timing.map(|timing| Lockstep::new(timing, indices)),
            log,
            start: Instant::now(),
            exported: 0,
        })
    }

    /// For an incremental job, which adds the lanes and keeps their checkers. If they share, it will
    /// have `sharers` of them.
    pub(crate) fn without_lanes(tree: Tree, sharers: Option<usize>) -> Self {
        Self {
            side: Side::Original,
            rank: tree.rank,
            lanes: Vec::new(),
            checkers: None,
            exchange: sharers.map(|count| Exchange::new(tree, count, MAX_VARIABLES)),
            lockstep: None,
            log: None,
            start: Instant::now(),
            exported: 0,
        }
    }

    /// An answer comes back as a claim for rank 0, unless the lockstep keeps it.
    pub(crate) fn handle(&mut self, event: LaneEvent) -> Result<Option<Claim>, Failure> {
        match event {
            LaneEvent::Exports { lane, clauses } => {
                self.exported += clauses.len() as u64;
                match (&mut self.lockstep, &mut self.exchange) {
                    (Some(lockstep), _) => lockstep.offer(lane, clauses),
                    (None, Some(exchange)) => exchange.offer(lane, &clauses),
                    (None, None) => {}
                }
            }
            LaneEvent::Entered { lane, epoch } => {
                self.lockstep.iter_mut().for_each(|lockstep| lockstep.enter(lane, epoch));
            }
            LaneEvent::Passed { lane } => {
                self.lockstep.iter_mut().for_each(|lockstep| lockstep.finish(lane, None));
            }
            LaneEvent::Concluded { lane, answer, certificate } => {
                let model = match answer {
                    Answer::Satisfiable(model) => Some(model),
                    Answer::Unsatisfiable => None,
                };
                let certificate = certificate.map(|signature| signature.0);
                let claim = Claim { certificate, lane: lane as u16, model, side: self.side };
                let Some(lockstep) = &mut self.lockstep else { return Ok(Some(claim)) };
                let handle = self.lanes.iter().find(|handle| handle.index == lane);
                lockstep.finish(lane, handle.map(|it| (it.gauges.ticks.load(Relaxed), claim)));
            }
            LaneEvent::Left { lane } => {
                self.lanes.iter_mut().for_each(|handle| handle.has_left |= handle.index == lane);
            }
            LaneEvent::CheckerTrouble { lane, trouble } => {
                if let Some(checkers) = &mut self.checkers {
                    return Err(checkers.explain(self.rank, lane, trouble));
                }
            }
        }
        Ok(None)
    }

    /// Takes a buffer of clauses from another rank.
    pub(crate) fn receive(&mut self, network: &Network, mail: &Mail) -> Result<(), Failure> {
        let exchange = self.exchange.as_mut().ok_or_else(|| mail.damaged())?;
        if let Some(lockstep) = &mut self.lockstep {
            lockstep.receive(mail.from, mail.bytes.clone());
            return Ok(());
        }
        let step = exchange.receive(mail.from, &mail.bytes, self.start.elapsed());
        let step = step.map_err(|why| corrupt(self.rank, (mail.from, why)))?;
        self.carry_out(network, step);
        Ok(())
    }

    /// Stops the lanes that `moves` names by their index: at once, or in a deterministic job at
    /// the tick `ticks`.
    pub(crate) fn dismiss(&mut self, moves: &[bool], ticks: u64) {
        for lane in self.lanes.iter_mut().filter(|lane| moves[lane.index]) {
            if let Some(lockstep) = &mut self.lockstep {
                lockstep.end_at(lane.index, ticks);
                lane.stop_after(ticks);
                lane.is_moving = true;
            } else {
                lane.stop();
            }
        }
    }

    pub(crate) fn retire(&mut self, index: usize) {
        self.lanes.iter().filter(|lane| lane.index == index).for_each(Handle::stop);
        self.lockstep.iter_mut().for_each(|lockstep| lockstep.forget(index));
    }

    /// In a deterministic job: merges what it can of the epochs before `slowest`, for the lanes.
    pub(crate) fn merge(&mut self, network: &Network, slowest: u64) -> Result<(), Failure> {
        let mut messages = Vec::new();
        while let Some(lockstep) = &mut self.lockstep {
            let merged = lockstep.merge(slowest, self.exchange.as_mut(), &mut messages);
            for (to, bytes) in messages.drain(..) {
                network.send_bytes(to, Tag::of_clauses(self.side), bytes);
            }
            let merged = merged.map_err(|damage| corrupt(self.rank, damage))?;
            let Some(merged) = merged.map(Arc::new) else { break };
            self.log.iter().for_each(|log| log.set_epoch(merged.meetings));
            self.lanes.iter().for_each(|lane| lane.cue(&merged));
        }
        Ok(())
    }

    /// In any other job: does what is due by the clock.
    pub(crate) fn tick(&mut self, network: &Network) {
        if let Some(exchange) = &mut self.exchange {
            let step = exchange.tick(self.start.elapsed());
            self.carry_out(network, step);
        }
    }

    pub(crate) fn totals(&self) -> Totals {
        let passed_on = self.exchange.as_ref().map_or(0, Exchange::passed_on);
        let (exported, filtered) = (self.exported, self.exported.saturating_sub(passed_on));
        let mut totals = Totals { exported, filtered, ..Totals::default() };
        for lane in &self.lanes {
            totals.conflicts += lane.gauges.conflicts.load(Relaxed);
            totals.checked += lane.gauges.checked.load(Relaxed);
            totals.imported += lane.gauges.imported.load(Relaxed);
        }
        totals
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let mut statistics = Statistics::default();
        for lane in &self.lanes {
            lane.gauges.statistics.lock().iter().for_each(|own| statistics += &**own);
        }
        statistics
    }

    fn carry_out(&mut self, network: &Network, step: Step) {
        let Some(exchange) = &self.exchange else { return };
        for (to, bytes) in step.messages {
            network.send_bytes(to, Tag::of_clauses(self.side), bytes);
        }
        self.log.iter().for_each(|log| log.set_epoch(exchange.epoch()));
        if !step.delivery.is_empty() {
            let delivery = Arc::new(step.delivery);
            let running = self.lanes.iter().filter(|lane| !lane.is_stopped());
            running.for_each(|lane| lane.deliver(&delivery));
        }
        for lane in &self.lanes {
            lane.gauges.export_limit.store(exchange.export_limit(), Relaxed);
        }
    }
}

fn corrupt(rank: usize, (from, why): (usize, Corrupt)) -> Failure {
    Failure::check(format!("rank {rank}, from rank {from}: {why}"))
}
