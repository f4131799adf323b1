//! Every rank but 0: it receives the formula, searches until told to stop, and helps with the proof.

use crate::event::{Side, SignedFormula};
use crate::failure::Halt;
use crate::incremental::Deputy;
use crate::network::{self, Hello, Input, Mail, Network, Plan, Stage, Status, Tag, TraceRequest};
use crate::pace::Pace;
use crate::placement::Seat;
use crate::portfolio::Portfolio;
use crate::subject::Subject;
use crate::{Failure, Job, Limit, Totals, evidence};
use std::sync::Arc;
use std::time::{Duration, Instant};
use vouchsat_engine::{Formula, Literal, Statistics};
use vouchsat_proof::{Log, Tracer};
use vouchsat_protocol::{Signature, directive::Literals};
use vouchsat_sharing::transport::Transport;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

pub(crate) fn run(job: &Job, transport: &dyn Transport) {
    let network = Network::new(transport);
    let (version, check, sharing) = (env!("CARGO_PKG_VERSION").into(), job.check, job.sharing);
    let (pace, seat, subject) = (Pace::of(job), Seat::find(), Subject::of(&job.input));
    network.send(0, Tag::Hello, &Hello { version, check, sharing, pace, seat, subject });
    let mut follower = Follower {
        job,
        network: &network,
        phase: Phase::Waiting,
        arriving: None,
        logs: [None, None],
        tracer: None,
        has_passed: false,
        summary: Default::default(),
        notes: Vec::new(),
        last_progress: Instant::now(),
    };
    loop {
        let result = match network.next() {
            Input::Mail(Mail { tag: Some(Tag::Exit), .. }) => return,
            input => follower.step(input),
        };
        for note in std::mem::take(&mut follower.notes) {
            follower.tell(Status::Note(note));
        }
        if let Err(halt) = result {
            follower.tell(Status::Halted(halt.or_interrupt(job).at_rank(network.tree.rank)));
            follower.stop();
        }
    }
}

enum Phase {
    Waiting,
    Searching(Box<Portfolio>),
    /// In an incremental job.
    Replying(Box<Deputy>),
    Stopped,
}

struct Follower<'a> {
    job: &'a Job,
    network: &'a Network<'a>,
    phase: Phase,
    /// A formula whose literals are on their way.
    arriving: Option<(Plan, Vec<Literal>)>,
    /// By side, each with the number of clauses in its formula.
    logs: [Option<(Arc<Log>, u32)>; 2],
    tracer: Option<Tracer>,
    /// Whether rank 0 has been sent `Tag::Passed`.
    has_passed: bool,
    summary: (Totals, Statistics),
    notes: Vec<String>,
    last_progress: Instant,
}

impl Follower<'_> {
    fn step(&mut self, input: Input) -> Result<(), Halt> {
        match (input, &mut self.phase) {
            (Input::Mail(mail), _) => self.take(&mail)?,
            (Input::Event(event), Phase::Searching(portfolio)) => {
                if let Some(claim) = portfolio.handle(event)? {
                    self.network.send(0, Tag::Claim, &claim);
                }
            }
            (Input::Event(event), Phase::Replying(deputy)) => deputy.handle(self.network, event)?,
            _ => {}
        }
        if !matches!(self.phase, Phase::Stopped) {
            if self.job.is_cancelled() {
                return Err(Halt::Limit(Limit::Interrupt));
            }
            Failure::check_allocations()?;
        }
        let is_progress_due = self.last_progress.elapsed() >= PROGRESS_INTERVAL;
        let mut totals = None;
        if let Phase::Replying(deputy) = &mut self.phase {
            deputy.tick(self.network, &mut self.notes)?;
            totals = is_progress_due.then(|| deputy.totals()).flatten();
        } else if let Phase::Searching(portfolio) = &mut self.phase {
            portfolio.tick(self.network, &mut self.notes)?;
            for answer in portfolio.take_answers() {
                self.network.send_bytes(0, Tag::Answer, network::seal(&answer));
            }
            if portfolio.has_passed() && !std::mem::replace(&mut self.has_passed, true) {
                self.network.send_bytes(0, Tag::Passed, Vec::new());
            }
            totals = is_progress_due.then(|| portfolio.totals());
        }
        if let Some(totals) = totals {
            self.tell(Status::Progress(totals));
            self.last_progress = Instant::now();
        }
        Ok(())
    }

    fn take(&mut self, mail: &Mail) -> Result<(), Halt> {
        let Some(tag) = mail.tag else { return Err(mail.damaged().into()) };
        if tag.goes_down() && !matches!(self.phase, Phase::Stopped) {
            self.network.pass_down(tag, &mail.bytes);
        }
        match (tag, &mut self.phase) {
            (Tag::Stop, _) => {
                self.stop();
                let (totals, statistics) = self.summary.clone();
                self.tell(Status::Stopped(totals, statistics));
            }
            (Tag::Trace, Phase::Stopped) => self.trace(mail)?,
            (_, Phase::Stopped) => {}
            (_, Phase::Replying(deputy)) => deputy.take(self.network, mail, &mut self.notes)?,
            (Tag::Plan, _) => self.arriving = Some((mail.open()?, Vec::new())),
            (Tag::Literals, _) => {
                let (_, literals) = self.arriving.as_mut().ok_or_else(|| mail.damaged())?;
                literals.extend(Literals(mail.bytes.as_chunks().0).iter());
            }
            (Tag::Start, _) => {
                let (plan, literals) = self.arriving.take().ok_or_else(|| mail.damaged())?;
                self.start(&plan, literals)?;
            }
            (Tag::Clauses | Tag::PresolvedClauses, Phase::Searching(portfolio)) => {
                portfolio.receive(self.network, mail)?;
            }
            (Tag::Standing, Phase::Searching(portfolio)) => portfolio.hear(mail.open_sealed()?),
            _ => return Err(mail.damaged().into()),
        }
        Ok(())
    }

    fn start(&mut self, plan: &Plan, mut literals: Vec<Literal>) -> Result<(), Halt> {
        let (job, network, rank) = (self.job, self.network, self.network.tree.rank);
        let damaged = || Failure::check(format!("rank {rank}: the formula was damaged on its way"));
        literals.shrink_to_fit();
        let formula = Formula::new(plan.variables, literals).ok_or_else(damaged)?;
        let clauses = formula.clause_count();
        let (signature, run_key) = (Signature(plan.signature), plan.run_key);
        let formula = Arc::new(SignedFormula { formula, signature, run_key });
        let (side, log) = match (&mut self.phase, plan.stage) {
            (Phase::Waiting, Stage::Only | Stage::Presolving) if rank < plan.shares.len() => {
                let portfolio = Portfolio::start(job, network, &formula, plan, &mut self.notes)?;
                let log = portfolio.log(Side::Original);
                self.phase = Phase::Searching(Box::new(portfolio));
                (Side::Original, log)
            }
            (Phase::Waiting, Stage::Incremental) if rank < plan.shares.len() => {
                let deputy = Deputy::new(job, network.tree, plan.shares[rank], formula);
                self.phase = Phase::Replying(Box::new(deputy));
                (Side::Original, None)
            }
            (Phase::Searching(portfolio), Stage::Presolved { .. }) => {
                portfolio.move_on(job, network, &formula, plan)?;
                (Side::Presolved, portfolio.log(Side::Presolved))
            }
            _ => return Err(damaged().into()),
        };
        self.logs[side as usize] = log.map(|log| (log, clauses));
        Ok(())
    }

    fn stop(&mut self) {
        let failure;
        (self.summary, failure) = match std::mem::replace(&mut self.phase, Phase::Stopped) {
            Phase::Searching(portfolio) => portfolio.stop(self.job, self.network),
            Phase::Replying(deputy) => deputy.stop(self.network),
            Phase::Waiting | Phase::Stopped => return,
        };
        if let Some(failure) = failure {
            self.tell(Status::Halted(failure.into()));
        }
    }

    fn trace(&mut self, mail: &Mail) -> Result<(), Failure> {
        let request: TraceRequest = mail.open()?;
        let rank = self.network.tree.rank;
        let failed = |error| evidence::log_failure(rank, &error);
        if let Some((log, clauses)) = self.logs[request.side as usize].take() {
            self.tracer = Some(Tracer::new(&log, clauses, request.refuter).map_err(failed)?);
        }
        // A rank that was stopped before it could start has no steps.
        let traced =
            self.tracer.as_mut().map(|tracer| tracer.trace(request.epoch, &request.exports));
        let (mut steps, more) = traced.transpose().map_err(failed)?.unwrap_or_default();
        steps.push(more.into());
        self.network.send_bytes(0, Tag::Steps, steps);
        Ok(())
    }

    fn tell(&self, status: Status) {
        self.network.send(0, Tag::Status, &status);
    }
}
