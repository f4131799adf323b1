//! An incremental job inside another program. Whichever of its threads asks a query coordinates the
//! rank meanwhile; between queries nothing runs.

use super::backlog::Backlog;
use super::session::{Session, Turn};
use crate::event::{self, Event, PIPE_STACK, SignedFormula};
use crate::failure::Halt;
use crate::network::Network;
use crate::placement::{self, Seat};
use crate::tools::Notary;
use crate::{Conclusion, Failure, InProcess, Job, Transport};
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Instant;
use vouchsat_engine::Literal;
use vouchsat_protocol::{MAX_VARIABLES, Signature};

/// A caller's part in a running query.
pub trait Callbacks {
    fn should_stop(&mut self) -> bool;
    fn learned_length(&self) -> usize;
    fn learned(&mut self, clause: &[Literal]);
}

pub struct Guest {
    /// Its `start` is that of the latest query.
    job: Job,
    backlog: Backlog,
    /// From the first query on.
    running: Option<Running>,
    /// What has ended the job for good.
    failure: Option<Failure>,
}

struct Running {
    /// A forked copy of this process has neither its threads nor its children.
    process: u32,
    transport: InProcess,
    events: (Sender<Event>, Receiver<Event>),
    session: Session,
    keeper: Option<Keeper>,
}

/// The thread that has started the parser, which would die with it. It ends when the sender does.
type Keeper = (Sender<()>, JoinHandle<()>);

impl Guest {
    /// Starts nothing. The time limit is for each query.
    pub fn new(job: Job) -> Self {
        Self { job, backlog: Backlog::default(), running: None, failure: None }
    }

    pub fn job(&self) -> &Job {
        &self.job
    }

    pub fn add_clause(&mut self, clause: &[Literal]) -> Result<(), Failure> {
        self.admit(clause, "a clause")?;
        self.backlog.add(clause);
        self.backlog.add(&[0]);
        Ok(())
    }

    /// `None` if the query was stopped, or has met a limit.
    pub fn solve(
        &mut self,
        assumptions: &[Literal],
        callbacks: &mut dyn Callbacks,
    ) -> Result<Option<Conclusion>, Failure> {
        self.admit(assumptions, "a list of assumptions")?;
        if self.job.deterministic && self.job.threads != Some(1) {
            let text = "incremental solving wakes its lanes by the clock; to repeat it, ask for one thread";
            return Err(Failure::system(text));
        }
        if self.is_forked_copy() {
            return Err(Failure::system("the solver was started before a fork; make a new one"));
        }
        self.job.start = Instant::now();
        self.backlog.admit(assumptions);
        if Halt::check(&self.job).is_err() {
            return Ok(None);
        }
        let Running { transport, events, session, .. } = match &mut self.running {
            Some(running) => running,
            unstarted => unstarted.insert(Running::start(&self.job)?),
        };
        let network = Network::over(transport, events.clone());
        let longest = callbacks.learned_length();
        let asked = session.ask(&network, &mut self.backlog, assumptions, longest);
        let outcome = asked.and_then(|()| {
            while !callbacks.should_stop() {
                Halt::check(&self.job)?;
                match session.turn(&self.job, &network)? {
                    Turn::Answered(conclusion) => return Ok(Some(conclusion)),
                    Turn::Learned(clauses) => {
                        let wanted = clauses.iter().filter(|it| it.literals.len() <= longest);
                        wanted.for_each(|clause| callbacks.learned(clause.literals));
                    }
                    Turn::Mail(_) | Turn::Nothing => {}
                }
            }
            Ok(None)
        });
        session.withdraw(&network);
        session.notes.clear();
        outcome.or_else(|halt| match halt {
            Halt::Limit(_) => Ok(None),
            Halt::Failed(failure) => {
                self.end();
                Err(self.failure.insert(failure).clone())
            }
        })
    }

    fn admit(&self, literals: &[Literal], what: &str) -> Result<(), Failure> {
        self.failure.clone().map_or(Ok(()), Err)?;
        match literals.iter().find(|it| !(1..=MAX_VARIABLES).contains(&it.unsigned_abs())) {
            None => Ok(()),
            Some(0) => Err(Failure::system(format!("{what} holds a 0, which is no literal"))),
            Some(literal) => Err(Failure::system(format!(
                "{what} holds {literal}, past the limit of {MAX_VARIABLES} variables; renumber them from 1"
            ))),
        }
    }

    fn is_forked_copy(&self) -> bool {
        self.running.as_ref().is_some_and(|running| running.process != std::process::id())
    }

    fn end(&mut self) {
        if self.is_forked_copy() {
            return std::mem::forget(self.running.take());
        }
        let Some(Running { session, keeper, .. }) = self.running.take() else { return };
        session.join();
        if let Some((release, thread)) = keeper {
            drop(release);
            let _ = thread.join();
        }
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        self.end();
    }
}

impl Running {
    fn start(job: &Job) -> Result<Self, Failure> {
        let (transport, events) = (InProcess::alone(), unbounded());
        let (keeper, notary, empty) = if job.check {
            let (keeper, notary, empty) = start_parser(job, &events.0)?;
            (Some(keeper), Some(notary), empty)
        } else {
            (None, None, SignedFormula::empty(Signature::default(), None))
        };
        let seat = (transport.tree(), placement::divide(&[Seat::find()])[0]);
        let session = Session::new(job, seat, Arc::new(empty), notary, true);
        Ok(Self { process: std::process::id(), transport, events, session, keeper })
    }
}

fn start_parser(
    job: &Job,
    events: &Sender<Event>,
) -> Result<(Keeper, Notary, SignedFormula), Failure> {
    let job = Job { time_limit: None, cancel: Arc::default(), ..job.clone() };
    let ((tell, told), (release, released)) = (bounded(1), bounded::<()>(0));
    let thread = event::spawn("keeper".into(), PIPE_STACK, events, move |_| {
        let _ = tell.send(Notary::start(&job));
        let _ = released.recv();
    })?;
    match told.recv() {
        Ok(Ok((notary, empty))) => Ok(((release, thread), notary, empty)),
        failed => {
            drop(release);
            let _ = thread.join();
            Err(match failed {
                Ok(Err(Halt::Failed(failure))) => failure,
                _ => Failure::system("cannot start the parser; report this bug"),
            })
        }
    }
}
