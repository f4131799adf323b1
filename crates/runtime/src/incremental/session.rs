//! Rank 0's part in one query after the other: it calls the lanes, and has their reply certified.

use super::backlog::Backlog;
use super::crew::Crew;
use crate::event::{Event, Finding, LaneEvent, Reply, SignedFormula};
use crate::failure::Halt;
use crate::network::{self, Call, Input, Mail, Network, Tag};
use crate::placement::Share;
use crate::roles::{Waking, engine_of, lane_number};
use crate::spin::spin_until;
use crate::tools::Notary;
use crate::{Conclusion, Failure, Job, Totals, memory};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use vouchsat_engine::{Answer, Literal, Statistics};
use vouchsat_sharing::{Clauses, Tree};

/// The longest that a turn waits. A caller's wish to stop is seen after this.
const TURN: Duration = Duration::from_millis(2);

/// What has happened in a turn.
pub(super) enum Turn {
    Answered(Conclusion),
    /// Checked, if the job is.
    Learned(Clauses),
    /// From another rank, and not about the query.
    Mail(Mail),
    Nothing,
}

pub(crate) struct Session {
    crew: Crew,
    /// An unchecked job has one only to read its file.
    pub(super) notary: Option<Notary>,
    waking: Waking,
    /// Of the latest query.
    number: u64,
    variables: u32,
    assumptions: Vec<Literal>,
    asked: Instant,
    /// Whether its first turn is yet to come.
    is_fresh: bool,
    /// Whether any query has lasted, so that all lanes exist.
    has_called_all: bool,
    /// How many increments the other ranks have.
    sent: usize,
    /// Lines for the user.
    pub(super) notes: Vec<String>,
}

impl Session {
    /// `listens` is whether someone may ask for learned clauses.
    pub(crate) fn new(
        job: &Job,
        (tree, share): (Tree, Share),
        empty: Arc<SignedFormula>,
        notary: Option<Notary>,
        listens: bool,
    ) -> Self {
        Self {
            crew: Crew::new(job, tree, share, empty, listens),
            notary,
            waking: Waking::of(job),
            number: 0,
            variables: 0,
            assumptions: Vec::new(),
            asked: Instant::now(),
            is_fresh: false,
            has_called_all: false,
            sent: 0,
            notes: Vec::new(),
        }
    }

    /// Opens a query. Turns must follow until one is `Answered`, or else `withdraw`.
    pub(super) fn ask(
        &mut self,
        network: &Network,
        backlog: &mut Backlog,
        assumptions: &[Literal],
        learned_length: usize,
    ) -> Result<(), Halt> {
        backlog.admit(assumptions);
        let increments = backlog.take();
        if let Some(notary) = &mut self.notary {
            increments.iter().for_each(|increment| notary.add(increment));
        }
        (self.number, self.variables) = (self.number + 1, backlog.variables);
        assumptions.clone_into(&mut self.assumptions);
        self.crew.board.learned_length.store(learned_length, Relaxed);
        self.crew.board.post(self.number, increments, self.variables, assumptions);
        (self.asked, self.is_fresh) = (Instant::now(), true);
        Ok(self.crew.call_first(network)?)
    }

    /// Does what is due, and waits a little for news. Between queries it does not wait.
    pub(super) fn turn(&mut self, job: &Job, network: &Network) -> Result<Turn, Halt> {
        self.tick(network)?;
        if std::mem::take(&mut self.is_fresh) {
            spin_until(|| !network.pending.is_empty());
        }
        let input = network.pending.try_recv().map(Input::Event).unwrap_or_else(|_| {
            self.notary.iter_mut().for_each(Notary::pump);
            let is_open = self.crew.board.open_to(true) > 0;
            let patience = self.time_until_call().map_or(TURN, |left| left.min(TURN));
            network.next_within(if is_open { patience } else { Duration::ZERO })
        });
        let (rank, reply) = match input {
            Input::Event(event) => {
                let learned = match &event {
                    Event::Lanes(_, LaneEvent::Exports { clauses, .. }) if self.is_listening() => {
                        Turn::Learned(clauses.clone())
                    }
                    _ => Turn::Nothing,
                };
                let Some(reply) = self.crew.handle(event)? else { return Ok(learned) };
                (0, reply)
            }
            Input::Mail(mail) if mail.tag == Some(Tag::Reply) => match mail.open::<Reply>()? {
                reply if !(1..=self.number).contains(&reply.query) => {
                    return Err(mail.damaged().into());
                }
                reply if reply.query == self.crew.board.open_to(true) => (mail.from, reply),
                _ => return Ok(Turn::Nothing),
            },
            Input::Mail(mail) if mail.tag == Some(Tag::Clauses) => {
                return Ok(self.crew.receive(network, &mail).map(|()| Turn::Nothing)?);
            }
            Input::Mail(mail) => return Ok(Turn::Mail(mail)),
            Input::Tick => return Ok(Turn::Nothing),
        };
        self.withdraw(network);
        self.confirm(job, Tree { rank, ..network.tree }, reply).map(Turn::Answered)
    }

    /// The lanes leave the open query, if there is one, and stay ready for the next.
    pub(super) fn withdraw(&mut self, network: &Network) {
        if self.crew.board.open_to(false) > 0 {
            network.pass_down(Tag::Withdraw, &[]);
        }
        self.crew.board.withdraw();
    }

    pub(super) fn totals(&self) -> Totals {
        self.crew.totals()
    }

    pub(crate) fn stop(self, network: &Network) -> ((Totals, Statistics), Option<Failure>) {
        self.crew.stop(network)
    }

    /// Waits until its threads and processes are gone.
    pub(super) fn join(self) {
        self.crew.join();
    }

    fn is_listening(&self) -> bool {
        self.crew.board.learned_length.load(Relaxed) > 0
    }

    fn tick(&mut self, network: &Network) -> Result<(), Halt> {
        // The first lane's start is no sign of a hard query.
        if !self.crew.board.is_attended.load(Relaxed) {
            self.asked = Instant::now();
        }
        if self.time_until_call() == Some(Duration::ZERO) {
            self.call_all(network)?;
        }
        if let Some(notary) = self.notary.as_mut().filter(|_| self.crew.memory.is_due()) {
            notary.check_alive()?;
            self.crew.memory.others = memory::resident(notary.pid());
        }
        self.crew.tick(network, &mut self.notes)
    }

    /// `None` unless there are lanes that have yet to be called for an open query.
    fn time_until_call(&self) -> Option<Duration> {
        let board = &self.crew.board;
        let Waking { wake_after, start_after } = self.waking;
        let wait =
            Duration::from_micros(if self.has_called_all { wake_after } else { start_after });
        let is_alone = board.open_to(true) > 0 && board.open_to(false) == 0;
        (is_alone && self.crew.has_reserves()).then(|| wait.saturating_sub(self.asked.elapsed()))
    }

    fn call_all(&mut self, network: &Network) -> Result<(), Halt> {
        self.has_called_all = true;
        if network.tree.ranks > 1 {
            let unsent = self.crew.board.notice().increments[self.sent..].to_vec();
            self.sent += unsent.len();
            unsent
                .iter()
                .for_each(|it| network.pass_down(Tag::Increment, bytemuck::cast_slice(it)));
            let (number, variables) = (self.number, self.variables);
            let call = Call { number, variables, assumptions: self.assumptions.clone() };
            network.pass_down(Tag::Call, &network::encode(&call));
        }
        self.crew.call_all(network, &mut self.notes)
    }

    /// `tree` is that of the rank that has replied.
    fn confirm(&mut self, job: &Job, tree: Tree, reply: Reply) -> Result<Conclusion, Halt> {
        let (rank, lane, number) = (tree.rank, usize::from(reply.lane), self.number);
        let origin = format_args!("rank {rank}, lane {lane} to query {number}");
        if let Finding::Model(model) = &reply.finding
            && !(model.len() == self.variables as usize && (job.check || self.is_model(model)))
        {
            return Err(Failure::check(format!("the model of {origin} is wrong")).into());
        }
        let certificate = job.check.then(|| {
            let notary = self.notary.as_mut().expect("a checked job has a parser");
            notary.certify(job, &self.assumptions, &reply.finding, &origin)
        });
        let certificate = certificate.transpose()?;
        let (answer, failed) = match reply.finding {
            Finding::Model(model) => (Answer::Satisfiable(model), Vec::new()),
            Finding::Refutation { failed, .. } => (Answer::Unsatisfiable, failed),
        };
        let (engine, key_is_stored) =
            (engine_of(job, lane_number(tree, lane)).name(), self.crew.has_stored_key());
        Ok(Conclusion { answer, failed, certificate, key_is_stored, rank, lane, engine })
    }

    /// Even an unchecked job gives no false model.
    fn is_model(&self, model: &[bool]) -> bool {
        let holds = |&literal: &Literal| {
            literal != 0 && model[literal.unsigned_abs() as usize - 1] == (literal > 0)
        };
        let notice = self.crew.board.notice();
        let mut clauses =
            notice.increments.iter().flat_map(|it| it.split_inclusive(|&literal| literal == 0));
        self.assumptions.iter().all(holds) && clauses.all(|clause| clause.iter().any(holds))
    }
}
