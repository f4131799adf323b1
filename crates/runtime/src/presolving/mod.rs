//! Presolve as rank 0 runs it: in a thread of its own, with its checker beside it.

mod feed;

use crate::event::{self, ENGINE_STACK, Event, PIPE_STACK, Presolved, SignedFormula};
use crate::failure::Halt;
use crate::pace::Pace;
use crate::placement::Share;
use crate::portfolio::STATISTICS_PATIENCE;
use crate::tools::Precheck;
use crate::{Failure, Job, Presolve, Presolver, Totals, fit};
use crossbeam_channel::{Sender, bounded};
use feed::{Batch, Feed};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use vouchsat_engine::{Answer, Formula, Literal, LocalId, Statistics};
use vouchsat_presolve::{Options, thread_seconds};
use vouchsat_proof::Log;
use vouchsat_protocol::tool::printable;
use vouchsat_protocol::{Signature, directive::Literals, request::Request};

/// Whether the options and the formula call for presolve.
pub(crate) fn is_wanted(job: &Job, formula: &Formula) -> bool {
    job.presolver.is_some() && Options::new(job.redundancy, &job.settings).takes(formula)
}

/// The job's presolver, unless it has to do without. `notes` gets lines for the user.
pub(crate) fn choose(
    job: &Job,
    formula: &Formula,
    share: Share,
    notes: &mut Vec<String>,
) -> Option<Presolver> {
    let presolver = job.presolver?;
    // A program that uses the library may meet the trusted programs of an earlier release.
    let checker = job.tools.join(Precheck::PROGRAM);
    if job.check && !checker.is_file() {
        notes.push(format!("searching without presolve, since {} is missing", printable(&checker)));
        return None;
    }
    let limit = job.memory_limit.unwrap_or(share.memory);
    (is_wanted(job, formula) && fit::presolve_fits(formula, limit)).then_some(presolver)
}

/// What the presolver's thread leaves when it ends.
struct Account {
    steps: [u64; 3],
    cpu_seconds: f64,
    statistics: Statistics,
}

/// The coordinating thread's end of presolve. Dropping it stops presolve.
pub(crate) struct Presolving {
    /// Absent in an unchecked job.
    precheck: Option<Precheck>,
    pub(crate) log: Option<Arc<Log>>,
    stop: Arc<AtomicBool>,
    account: Arc<OnceLock<Account>>,
    start: Instant,
    /// Of F.
    variables: u32,
    result: Option<(Presolved, Presolve)>,
}

impl Presolving {
    /// G arrives as an event.
    pub(crate) fn start(
        job: &Job,
        presolver: Presolver,
        formula: &Arc<SignedFormula>,
        log_steps: bool,
        events: &Sender<Event>,
    ) -> Result<Self, Halt> {
        let log = log_steps.then(|| Log::new().map(Arc::new)).transpose();
        let mut presolving = Self {
            precheck: None,
            log: log.map_err(|error| Failure::temporary_folder(&error))?,
            stop: Arc::default(),
            account: Arc::default(),
            start: Instant::now(),
            variables: formula.formula.variables(),
            result: None,
        };
        let (sender, batches) = bounded(feed::BATCHES);
        let (sender, options) =
            (job.check.then_some(sender), Options::new(job.redundancy, &job.settings));
        let (stop, account) = (Arc::clone(&presolving.stop), Arc::clone(&presolving.account));
        let (original, pace) = (Arc::clone(formula), Pace::of(job));
        event::spawn("presolve".into(), ENGINE_STACK, events, move |events| {
            let (clauses, listener) = (original.formula.clause_count(), pace.zip(Some(events)));
            let mut feed = Feed::new(sender.as_ref(), &stop, listener, clauses, log_steps);
            let mut statistics = Statistics::default();
            let presolved = presolver(&original.formula, &options, &mut feed, &mut statistics);
            let _ = account.set(Account {
                steps: feed.counts,
                cpu_seconds: thread_seconds(),
                statistics,
            });
            feed.tell_ticks();
            feed.flush();
            match (presolved, &sender) {
                (Some(presolved), Some(sender)) => drop(sender.send(Batch::Result(presolved))),
                (Some(presolved), None) => {
                    drop(events.send(feed::signed(presolved, Signature::default(), &original)))
                }
                (None, _) => {}
            }
        })?;
        if job.check {
            let precheck = presolving.precheck.insert(Precheck::start(job, formula)?);
            let (requests, original) = (Arc::clone(&precheck.requests), Arc::clone(formula));
            let log = presolving.log.clone();
            event::spawn("writer of presolve".into(), PIPE_STACK, events, move |events| {
                let event = feed::write(&requests, &original, log.as_deref(), &batches);
                let _ = event.unwrap_or(Some(Event::PrecheckGone)).map(|event| events.send(event));
            })?;
        }
        Ok(presolving)
    }

    pub(crate) fn finish(&mut self, presolved: Presolved) -> Presolve {
        let Account { steps, cpu_seconds, .. } =
            *self.account.get().expect("set before the result");
        let formula = &presolved.formula.formula;
        let summary = Presolve {
            variables: formula.used_variables(),
            clauses: formula.clause_count(),
            added_variables: formula.variables() - self.variables,
            steps,
            seconds: self.start.elapsed().as_secs_f64(),
            cpu_seconds,
            checker_cpu_seconds: self.precheck.as_ref().map_or(0.0, Precheck::cpu_seconds),
        };
        self.result = Some((presolved, summary));
        summary
    }

    pub(crate) fn summary(&self) -> Option<Presolve> {
        self.result.as_ref().map(|(_, summary)| *summary)
    }

    /// The log, and the IDs that the clauses of G have in it.
    pub(crate) fn prelude(&self) -> Option<(&Log, &[LocalId])> {
        Some((self.log.as_deref()?, &self.result.as_ref()?.0.ids))
    }

    /// Turns an answer for G into one for F. The certificate of a model of G is of no use.
    pub(crate) fn carry_back(
        &mut self,
        job: &Job,
        mut answer: Answer,
        certificate: Option<Signature>,
        origin: &str,
    ) -> Result<(Answer, Option<Signature>), Halt> {
        let mut literals: Vec<Literal> = Vec::new();
        let request = match (&mut answer, &self.result) {
            (Answer::Satisfiable(model), Some((presolved, _))) => {
                *model = presolved.reconstruction.extend(model);
                literals.extend((1..).zip(&*model).map(|(x, &value)| if value { x } else { -x }));
                Request::Satisfied(Literals::of(&literals))
            }
            _ => Request::Refuted(certificate.unwrap_or_default()),
        };
        let certificate = self.precheck.as_mut().map(|it| it.certify(job, request, origin));
        Ok((answer, certificate.transpose()?))
    }

    pub(crate) fn check_alive(&mut self) -> Result<(), Failure> {
        if self.precheck.as_mut().is_some_and(Precheck::has_ended) {
            Err(self.explain())
        } else {
            Ok(())
        }
    }

    /// Why the checker has ended.
    pub(crate) fn explain(&mut self) -> Failure {
        self.precheck.as_mut().expect("an unchecked job has no checker to lose").explain("")
    }

    /// A refusal counts even when a lane has an answer for F.
    pub(crate) fn refusal(&self) -> Option<Failure> {
        self.precheck.as_ref()?.refusal("")
    }

    /// The bytes that the checker holds.
    pub(crate) fn resident(&self) -> u64 {
        self.precheck.as_ref().map_or(0, Precheck::resident)
    }

    pub(crate) fn stop(&self) {
        self.stop.store(true, Relaxed);
    }

    /// After `stop`: adds presolve's part to those of rank 0.
    pub(crate) fn add_to(&self, job: &Job, totals: &mut Totals, statistics: &mut Statistics) {
        if let Some(precheck) = &self.precheck {
            totals.checker_cpu_seconds += precheck.cpu_seconds();
            totals.checked += self.summary().map_or(0, |summary| summary.steps.iter().sum());
        }
        let start = Instant::now();
        while job.statistics
            && self.account.get().is_none()
            && start.elapsed() < STATISTICS_PATIENCE
        {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.account.get().iter().for_each(|account| *statistics += &account.statistics);
    }
}

impl Drop for Presolving {
    fn drop(&mut self) {
        self.stop();
    }
}
