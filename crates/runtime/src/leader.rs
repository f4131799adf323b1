//! Rank 0: it has the formula parsed and presolved, sends both formulas out, searches like every
//! rank, stops them all at the first answer (in a deterministic job, at the winning one), and
//! has that answer confirmed. If the input turns out to be incremental, a session takes over.

use crate::answer::{self, Found};
use crate::event::{Event, Side, SignedFormula};
use crate::evidence::{self, Refutation};
use crate::failure::Halt;
use crate::incremental::{self, Host, Session};
use crate::network::{self, Claim, Hello, Input, Mail, Network, Plan, Stage, Status, Tag};
use crate::pace::{NO_REPEAT, Pace};
use crate::placement::{self, Seat, Share};
use crate::portfolio::Portfolio;
use crate::presolving::{self, Presolving};
use crate::referee::Referee;
use crate::roles::{Roles, lane_number};
use crate::subject::Subject;
use crate::tools::{Notary, Parser};
use crate::{
    Conclusion, Ending, Failure, FailureKind, Job, Limit, Observer, Report, Totals, memory,
};
use std::cell::LazyCell;
use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};
use vouchsat_engine::{Answer, Formula, Statistics};
use vouchsat_sharing::{Tree, transport::Transport};

/// Literals per message; MPI counts are 32-bit, and ranks pass one on while the next arrives.
const CHUNK: usize = 1 << 20;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// How long the ranks may take to say that they have stopped.
const STOP_PATIENCE: Duration = Duration::from_secs(60);

pub(crate) fn run(
    job: &Job,
    transport: &dyn Transport,
    observer: &mut dyn Observer,
) -> Result<(), Failure> {
    let network = Network::new(transport);
    let totals = vec![Totals::default(); network.tree.ranks];
    let (statistics, portfolio, session, presolving, lacks_presolve) = Default::default();
    let referee = job.deterministic.then(|| Referee::new(network.tree.ranks));
    let mut leader = Leader {
        job,
        network: &network,
        observer,
        totals,
        statistics,
        portfolio,
        session,
        presolving,
        lacks_presolve,
        referee,
    };
    let result = leader.lead();
    network.signal_all(Tag::Exit);
    result
}

struct Leader<'a> {
    job: &'a Job,
    network: &'a Network<'a>,
    observer: &'a mut dyn Observer,
    /// The latest from each rank.
    totals: Vec<Totals>,
    /// Of the ranks that have stopped.
    statistics: Statistics,
    portfolio: Option<Portfolio>,
    /// In its place in an incremental job.
    session: Option<Session>,
    presolving: Option<Presolving>,
    /// Whether the job has had to do without a presolve that it would have elsewhere.
    lacks_presolve: bool,
    /// Present in a deterministic job.
    referee: Option<Referee>,
}

/// The `formula` and `queries` of an `Opening`.
type Parsed = (SignedFormula, Option<File>);

/// What there is to start from, once the parser has read enough and all ranks have said hello.
struct Opening {
    parser: Parser,
    formula: Arc<SignedFormula>,
    /// For incremental CNF, the pipe from the parser. The formula is then the empty one.
    queries: Option<File>,
    shares: Vec<Share>,
}

impl Leader<'_> {
    fn lead(&mut self) -> Result<(), Failure> {
        let (job, ranks) = (self.job, self.network.tree.ranks);
        let mut opening = self.open();
        if let Ok(Opening { queries, .. }) = &mut opening
            && let Some(pipe) = queries.take()
        {
            let last = opening.and_then(|opening| self.answer_queries(opening, pipe));
            let outcome = self.stop_all(last);
            return self.ending(outcome).map(|ending| self.finish(ending));
        }
        let found = opening.and_then(|opening| self.find(opening));
        let refuted = found.as_ref().ok().map(|it| (it.claim.side, Arc::clone(&it.formula)));
        let log =
            self.portfolio.as_ref().zip(refuted.as_ref()).and_then(|(it, (side, _))| it.log(*side));
        let outcome = (self.stop_all(found))
            .and_then(|found| answer::confirm(job, ranks, found, self.presolving.as_mut()));
        let ending = self.ending(outcome)?;
        let refuter = match ending {
            Ending::Solved(Conclusion { answer: Answer::Unsatisfiable, rank, lane, .. }) => {
                Some(lane_number(Tree { rank, ranks }, lane))
            }
            _ => None,
        };
        self.finish(ending);
        let (Some(log), Some((side, signed)), Some(refuter)) = (log, refuted, refuter) else {
            return Ok(());
        };
        let presolving = self.presolving.as_ref().filter(|_| side == Side::Presolved);
        let prelude = presolving.and_then(Presolving::prelude);
        let refutation = Refutation { formula: &signed.formula, prelude, log: &log, refuter };
        evidence::write(job, self.network, self.observer, refutation)
    }

    fn ending(&mut self, outcome: Result<Conclusion, Halt>) -> Result<Ending, Failure> {
        Ok(match outcome.map_err(|halt| halt.or_interrupt(self.job)) {
            Ok(conclusion) => Ending::Solved(conclusion),
            Err(Halt::Limit(limit)) => Ending::Unknown(limit),
            Err(Halt::Failed(Failure { kind: FailureKind::Memory, message })) => {
                self.observer.warn(&message);
                Ending::Unknown(Limit::Memory)
            }
            Err(Halt::Failed(failure)) => return Err(failure),
        })
    }

    fn finish(&mut self, ending: Ending) {
        let (job, ranks) = (self.job, self.network.tree.ranks);
        let presolve = self.presolving.as_ref().and_then(Presolving::summary);
        let (presolve, totals) = (presolve.filter(|_| !self.is_presolve_outrun()), self.sum());
        let repeats =
            matches!(ending, Ending::Solved(_)) && totals.lost_lanes == 0 && !self.lacks_presolve;
        let ticks = self.referee.as_ref().filter(|_| repeats).map(|it| it.standing().bound);
        let statistics = job.statistics.then(|| std::mem::take(&mut self.statistics));
        self.observer.finished(Report { ending, ranks, totals, ticks, presolve, statistics });
    }

    fn open(&mut self) -> Result<Opening, Halt> {
        let (job, network) = (self.job, self.network);
        let mut parser = Parser::start(job, &network.events)?;
        let ((formula, queries), seats) = self.gather(&mut parser)?;
        if let Some(warning) = placement::idle_cores(&seats).filter(|_| job.launched) {
            self.observer.warn(&warning);
        }
        if let Some(why) = &parser.no_stored_key {
            if !placement::are_on_one_host(&seats) {
                let text =
                    format!("several hosts need one key (see VOUCHSAT_KEY_FILE), but: {why}");
                return Err(Failure::system(text).into());
            }
            self.observer.warn(&format!(
                "the key is for this run alone, so its certificate cannot be confirmed later: {why}"
            ));
        }
        let (formula, shares) = (Arc::new(formula), placement::divide(&seats));
        Ok(Opening { parser, formula, queries, shares })
    }

    /// Returns the last answer.
    fn answer_queries(&mut self, opening: Opening, pipe: File) -> Result<Conclusion, Halt> {
        let (job, network, Opening { parser, formula, shares, .. }) =
            (self.job, self.network, opening);
        incremental::check_options(job)?;
        self.observer.found_queries();
        let (signature, run_key, seat) =
            (formula.signature.0, formula.run_key, (network.tree, shares[0]));
        let stage = Stage::Incremental;
        let plan = Plan { signature, variables: 0, log_steps: false, run_key, shares, stage };
        self.send_out(&plan, &formula.formula)?;
        let mut session = Session::new(job, seat, formula, Some(Notary::of(parser, pipe)), false);
        let last = incremental::answer_all(job, network, &mut session, self);
        self.session = Some(session);
        last
    }

    fn find(&mut self, opening: Opening) -> Result<Found, Halt> {
        let (job, network, Opening { mut parser, formula, shares, .. }) =
            (self.job, self.network, opening);
        let (variables, clauses) = (formula.formula.variables(), formula.formula.clause_count());
        self.observer.note(&format!("{variables} variables, {clauses} clauses"));

        let log_steps = job.evidence.proof.is_some() || job.evidence.core.is_some();
        let (signature, run_key) = (formula.signature.0, formula.run_key);
        let mut notes = Vec::new();
        let presolver = presolving::choose(job, &formula.formula, shares[0], &mut notes);
        self.lacks_presolve = presolver.is_none() && presolving::is_wanted(job, &formula.formula);
        if job.deterministic && self.lacks_presolve {
            notes.push(format!("presolve cannot run here{NO_REPEAT}"));
        }
        let stage = if presolver.is_some() { Stage::Presolving } else { Stage::Only };
        let mut plan = Plan { signature, variables, log_steps, run_key, shares, stage };
        self.send_out(&plan, &formula.formula)?;

        let started = Portfolio::start(job, network, &formula, &plan, &mut notes);
        notes.iter().for_each(|note| self.observer.warn(note));
        let mut portfolio = started?;
        let start = |it| Presolving::start(job, it, &formula, log_steps, &network.events);
        let answered = presolver.map(start).transpose().and_then(|presolving| {
            self.presolving = presolving;
            self.search(&mut portfolio, &mut parser, &mut plan)
        });
        self.portfolio = Some(portfolio);
        answered.map(|(rank, claim)| Found { parser, formula, rank, claim })
    }

    fn send_out(&self, plan: &Plan, formula: &Formula) -> Result<(), Halt> {
        self.network.pass_down(Tag::Plan, &network::encode(plan));
        for chunk in formula.literals().chunks(CHUNK) {
            Halt::check(self.job)?;
            self.network.pass_down(Tag::Literals, bytemuck::cast_slice(chunk));
        }
        self.network.pass_down(Tag::Start, &[]);
        Ok(())
    }

    /// Waits for the formula and for every rank's seat.
    fn gather(&mut self, parser: &mut Parser) -> Result<(Parsed, Vec<Seat>), Halt> {
        let mut seats = vec![None; self.network.tree.ranks];
        seats[0] = Some(Seat::find());
        let limit = self.job.memory_limit.unwrap_or_else(memory::available);
        let (mut formula, subject) = (None, LazyCell::new(|| Subject::of(&self.job.input)));
        loop {
            Halt::check(self.job)?;
            match self.network.next() {
                Input::Event(Event::Parsed(parsed)) => formula = Some((parsed, None)),
                Input::Event(Event::Incremental(empty, pipe)) => {
                    formula = Some((empty, Some(pipe)))
                }
                Input::Event(Event::Failed(failure)) => return Err(failure.into()),
                Input::Event(_) => return Err(parser.obituary().into()),
                Input::Mail(mail) if mail.tag == Some(Tag::Hello) => {
                    seats[mail.from] = Some(self.greet(&mail, &subject)?);
                }
                Input::Mail(mail) => self.take_status(&mail).map(drop)?,
                Input::Tick => {
                    if memory::resident(std::process::id()) + memory::resident(parser.pid()) > limit
                    {
                        let limit = memory::megabytes(limit);
                        self.observer
                            .warn(&format!("the formula alone is over the limit of {limit}"));
                        return Err(Halt::Limit(Limit::Memory));
                    }
                }
            }
            if let Some(formula) = formula.take_if(|_| seats.iter().all(Option::is_some)) {
                return Ok((formula, seats.into_iter().flatten().collect()));
            }
        }
    }

    fn greet(&self, mail: &Mail, subject: &Subject) -> Result<Seat, Failure> {
        let (theirs, ours) = (mail.open::<String>()?, env!("CARGO_PKG_VERSION"));
        if theirs != ours {
            return Err(Failure::system(format!(
                "rank {} runs vouchsat {}, but rank 0 runs {ours}; install one version on all hosts",
                mail.from,
                theirs.escape_debug(),
            )));
        }
        let hello: Hello = mail.open()?;
        if (hello.check, hello.sharing) != (self.job.check, self.job.sharing) {
            return Err(Failure::system(format!(
                "rank {} and rank 0 differ in --no-check or --no-sharing; give all ranks the same",
                mail.from
            )));
        }
        if hello.pace != Pace::of(self.job) {
            return Err(Failure::system(format!(
                "rank {} and rank 0 differ in --deterministic or its epochs; give all ranks the same",
                mail.from
            )));
        }
        subject.admit(mail.from, &hello.subject).map(|()| hello.seat)
    }

    /// Runs until some rank has an answer, or in a deterministic job until the winner is known.
    fn search(
        &mut self,
        portfolio: &mut Portfolio,
        parser: &mut Parser,
        plan: &mut Plan,
    ) -> Result<(usize, Claim), Halt> {
        let (mut notes, mut last_progress) = (Vec::new(), Instant::now());
        loop {
            Halt::check(self.job)?;
            match self.network.next() {
                Input::Event(event @ (Event::Presolved(_) | Event::PrecheckGone)) => {
                    self.take_presolved(event, portfolio, plan)?;
                }
                Input::Event(Event::PresolveTicks(ticks)) => {
                    if let Some(referee) = &mut self.referee {
                        referee.follow_presolve(ticks, self.network, portfolio);
                    }
                }
                Input::Event(event) => {
                    if let Some(claim) = portfolio.handle(event)? {
                        return Ok((0, claim));
                    }
                }
                Input::Mail(mail) => match (mail.tag, &mut self.referee) {
                    (Some(Tag::Clauses | Tag::PresolvedClauses), _) => {
                        portfolio.receive(self.network, &mail)?
                    }
                    (Some(Tag::Claim), None) => return Ok((mail.from, mail.open()?)),
                    (Some(Tag::Answer | Tag::Passed), Some(referee)) => {
                        referee.receive(&mail, self.network, portfolio)?
                    }
                    _ => self.take_status(&mail).map(drop)?,
                },
                Input::Tick => {}
            }
            let ticked = portfolio.tick(self.network, &mut notes);
            notes.drain(..).for_each(|note| self.observer.warn(&note));
            ticked?;
            if let Some(referee) = &mut self.referee
                && let Some(winner) = referee.judge(self.network, portfolio)
            {
                return Ok(winner);
            }
            if last_progress.elapsed() >= PROGRESS_INTERVAL {
                parser.check_alive()?;
                if let Some(presolving) = &mut self.presolving {
                    presolving.check_alive()?;
                    presolving.log.iter().for_each(|log| portfolio.watch(log, 0, &mut notes));
                    portfolio.memory.others = presolving.resident();
                }
                self.show_progress(portfolio.totals());
                last_progress = Instant::now();
            }
        }
    }

    /// Sends G out, and moves this rank's lanes to it.
    fn take_presolved(
        &mut self,
        event: Event,
        portfolio: &mut Portfolio,
        plan: &mut Plan,
    ) -> Result<(), Halt> {
        if matches!(event, Event::Presolved(_)) && self.is_presolve_outrun() {
            return Ok(());
        }
        let presolving = self.presolving.as_mut().expect("only presolve has these events");
        let Event::Presolved(presolved) = event else { return Err(presolving.explain().into()) };
        let formula = Arc::clone(&presolved.formula);
        let summary = presolving.finish(presolved);
        self.observer.note(&format!(
            "presolved in {:.2} s: {} variables, {} clauses",
            summary.seconds, summary.variables, summary.clauses
        ));
        (plan.signature, plan.variables) = (formula.signature.0, formula.formula.variables());
        plan.stage =
            Stage::Presolved { broken: summary.steps[2] >= Roles::of(self.job).unbroken_steps };
        self.send_out(plan, &formula.formula)?;
        portfolio.move_on(self.job, self.network, &formula, plan)
    }

    fn is_presolve_outrun(&self) -> bool {
        self.referee.as_ref().is_some_and(|referee| referee.standing().outruns_presolve())
    }

    /// Returns whether the mail says that its rank has stopped.
    fn take_status(&mut self, mail: &Mail) -> Result<bool, Halt> {
        if mail.tag != Some(Tag::Status) {
            return Err(mail.damaged().into());
        }
        let status = mail.open()?;
        match &status {
            Status::Progress(totals) => self.totals[mail.from] = *totals,
            Status::Stopped(totals, statistics) => {
                self.totals[mail.from] = *totals;
                self.statistics += statistics;
            }
            Status::Note(note) => self.observer.warn(note),
            Status::Halted(halt) => return Err(halt.clone()),
        }
        Ok(matches!(status, Status::Stopped(..)))
    }

    /// Stops every rank and hears them out: a failure anywhere outweighs `outcome`.
    fn stop_all<T>(&mut self, mut outcome: Result<T, Halt>) -> Result<T, Halt> {
        self.network.signal_all(Tag::Stop);
        let mut late = None;
        self.presolving.iter().for_each(Presolving::stop);
        if let Some(portfolio) = self.portfolio.take() {
            ((self.totals[0], self.statistics), late) = portfolio.stop(self.job, self.network);
        } else if let Some(session) = self.session.take() {
            ((self.totals[0], self.statistics), late) = session.stop(self.network);
        }
        if let Some(presolving) = &self.presolving {
            late = late.or(presolving.refusal());
            presolving.add_to(self.job, &mut self.totals[0], &mut self.statistics);
        }
        let (mut running, start) = (self.network.tree.ranks - 1, Instant::now());
        loop {
            if let Some(failure) = late.take().filter(|_| !matches!(outcome, Err(Halt::Failed(_))))
            {
                outcome = Err(failure.into());
            }
            if running == 0 || matches!(outcome, Err(Halt::Failed(_))) {
                return outcome;
            }
            match self.network.next() {
                Input::Mail(mail) if mail.tag == Some(Tag::Status) => match self.take_status(&mail)
                {
                    Ok(stopped) => running -= usize::from(stopped),
                    Err(
                        Halt::Limit(_) | Halt::Failed(Failure { kind: FailureKind::Memory, .. }),
                    ) => {}
                    Err(Halt::Failed(failure)) => late = Some(failure),
                },
                _ if start.elapsed() > STOP_PATIENCE => {
                    let text =
                        format!("{running} ranks do not stop; check their hosts and the network");
                    late = Some(Failure::system(text));
                }
                _ => {}
            }
        }
    }

    fn sum(&self) -> Totals {
        let mut sum = Totals::default();
        self.totals.iter().for_each(|&totals| sum += totals);
        sum
    }
}

impl Host for Leader<'_> {
    fn observer(&mut self) -> &mut dyn Observer {
        self.observer
    }

    fn hear(&mut self, mail: &Mail) -> Result<(), Halt> {
        self.take_status(mail).map(drop)
    }

    fn show_progress(&mut self, own: Totals) {
        self.totals[0] = own;
        self.observer.progress(&self.sum());
    }
}
