//! The messages between ranks, and the one place where a coordinating thread waits.
//!
//! Nothing here is trusted to arrive intact. The messages that end a phase have no content, so
//! that damage to content can fail a job but not stall it.

use crate::event::{Event, RunKey, Side};
use crate::failure::Halt;
use crate::pace::Pace;
use crate::placement::{Seat, Share};
use crate::subject::Subject;
use crate::{Failure, Totals};
use crossbeam_channel::{Receiver, Sender, select, unbounded};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::hash::{DefaultHasher, Hasher};
use std::time::Duration;
use vouchsat_engine::{Literal, Statistics};
use vouchsat_proof::Export;
use vouchsat_sharing::Tree;
use vouchsat_sharing::transport::{Message, Transport};

/// The longest wait before timers and the cancel flag are looked at.
const TICK: Duration = Duration::from_millis(10);

/// What a message holds, and which way it goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    /// To rank 0: a `Hello`.
    Hello,
    /// Down the tree: a `Plan`.
    Plan,
    /// Down the tree: some of the formula's literals.
    Literals,
    /// Down the tree: the formula is complete.
    Start,
    /// Up and down the tree: a buffer of shared clauses.
    Clauses,
    /// To rank 0: a `Status`.
    Status,
    /// To rank 0: a `Claim`.
    Claim,
    /// From rank 0: end the search and answer `Status::Stopped`.
    Stop,
    /// From rank 0: a `TraceRequest`.
    Trace,
    /// To rank 0: needed proof steps, and a last byte that says whether more may follow.
    Steps,
    /// From rank 0: the job is over.
    Exit,
    /// Like `Clauses`, for the presolved formula.
    PresolvedClauses,
    /// Down the tree, in a deterministic job: a sealed `Standing`.
    Standing,
    /// To rank 0, in such a job: ticks and a `Claim`, sealed.
    Answer,
    /// To rank 0, in such a job: the sender has no better answer to come.
    Passed,
    /// Down the tree, in an incremental job: the literals of one increment.
    Increment,
    /// Down the tree, in such a job: a `Call`.
    Call,
    /// Down the tree, in such a job: the query of the last `Call` needs no reply any more.
    Withdraw,
    /// To rank 0, in such a job: a `Reply`.
    Reply,
}

impl Tag {
    const ALL: [Self; 19] = {
        use Tag::*;
        [
            Hello,
            Plan,
            Literals,
            Start,
            Clauses,
            Status,
            Claim,
            Stop,
            Trace,
            Steps,
            Exit,
            PresolvedClauses,
            Standing,
            Answer,
            Passed,
            Increment,
            Call,
            Withdraw,
            Reply,
        ]
    };

    /// Whether a rank passes it on to its children as it is.
    pub(crate) fn goes_down(self) -> bool {
        use Tag::*;
        matches!(self, Plan | Literals | Start | Standing | Increment | Call | Withdraw)
    }

    pub(crate) fn of_clauses(side: Side) -> Self {
        if side == Side::Original { Self::Clauses } else { Self::PresolvedClauses }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Hello {
    /// First, so that it can be read whatever another version puts after it.
    pub(crate) version: String,
    pub(crate) check: bool,
    pub(crate) sharing: bool,
    pub(crate) pace: Option<Pace>,
    pub(crate) seat: Seat,
    pub(crate) subject: Subject,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Plan {
    pub(crate) signature: [u8; 16],
    pub(crate) variables: u32,
    pub(crate) log_steps: bool,
    pub(crate) run_key: Option<RunKey>,
    /// By rank.
    pub(crate) shares: Vec<Share>,
    pub(crate) stage: Stage,
}

/// Which of a job's formulas a plan is for.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Stage {
    /// F, in a job without presolve.
    Only,
    /// F, with G to come.
    Presolving,
    /// G, which has lost models of F if symmetry was broken.
    Presolved { broken: bool },
    /// The empty formula, with increments and queries to come.
    Incremental,
}

/// A query that has lasted, over the increments sent so far.
#[derive(Serialize, Deserialize)]
pub(crate) struct Call {
    pub(crate) number: u64,
    pub(crate) variables: u32,
    pub(crate) assumptions: Vec<Literal>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Status {
    Progress(Totals),
    Note(String),
    Halted(Halt),
    Stopped(Totals, Statistics),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Claim {
    pub(crate) certificate: Option<[u8; 16]>,
    pub(crate) lane: u16,
    /// Absent for a refutation.
    pub(crate) model: Option<Vec<bool>>,
    pub(crate) side: Side,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct TraceRequest {
    pub(crate) side: Side,
    pub(crate) refuter: u32,
    pub(crate) epoch: u32,
    pub(crate) exports: Vec<Export>,
}

pub(crate) enum Input {
    Event(Event),
    Mail(Mail),
    Tick,
}

pub(crate) struct Mail {
    pub(crate) from: usize,
    /// `None` for a tag that this version does not know.
    pub(crate) tag: Option<Tag>,
    pub(crate) bytes: Vec<u8>,
}

impl Mail {
    pub(crate) fn open<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        postcard::from_bytes(&self.bytes).map_err(|_| self.damaged())
    }

    pub(crate) fn open_sealed<T: DeserializeOwned>(&self) -> Result<T, Failure> {
        let intact = self.bytes.split_last_chunk().filter(|&(body, sum)| checksum(body) == *sum);
        intact.and_then(|(body, _)| postcard::from_bytes(body).ok()).ok_or_else(|| self.damaged())
    }

    pub(crate) fn damaged(&self) -> Failure {
        Failure::check(format!("a message from rank {} is damaged or out of turn", self.from))
    }
}

pub(crate) struct Network<'a> {
    transport: &'a dyn Transport,
    pub(crate) tree: Tree,
    pub(crate) events: Sender<Event>,
    pub(crate) pending: Receiver<Event>,
}

impl<'a> Network<'a> {
    pub(crate) fn new(transport: &'a dyn Transport) -> Self {
        Self::over(transport, unbounded())
    }

    /// With a channel of events that outlives it.
    pub(crate) fn over(
        transport: &'a dyn Transport,
        (events, pending): (Sender<Event>, Receiver<Event>),
    ) -> Self {
        Self { transport, tree: transport.tree(), events, pending }
    }

    pub(crate) fn next(&self) -> Input {
        self.next_within(TICK)
    }

    pub(crate) fn next_within(&self, patience: Duration) -> Input {
        select! {
            recv(self.pending) -> event => event.map_or(Input::Tick, Input::Event),
            recv(self.transport.inbox()) -> message => {
                let Message { peer, tag, bytes } = message.expect("the transport has ended");
                Input::Mail(Mail { from: peer, tag: Tag::ALL.get(usize::from(tag)).copied(), bytes })
            }
            default(patience) => Input::Tick,
        }
    }

    pub(crate) fn send_bytes(&self, to: usize, tag: Tag, bytes: Vec<u8>) {
        self.transport.send(Message { peer: to, tag: tag as u8, bytes });
    }

    pub(crate) fn send(&self, to: usize, tag: Tag, content: &impl Serialize) {
        self.send_bytes(to, tag, encode(content));
    }

    pub(crate) fn pass_down(&self, tag: Tag, bytes: &[u8]) {
        self.tree.children().for_each(|child| self.send_bytes(child, tag, bytes.to_vec()));
    }

    /// From rank 0 straight to every other rank, so that none waits for a busy one.
    pub(crate) fn signal_all(&self, tag: Tag) {
        (1..self.tree.ranks).for_each(|rank| self.send_bytes(rank, tag, Vec::new()));
    }
}

pub(crate) fn encode(content: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(content).expect("messages are plain data")
}

/// Like `encode`, with a checksum. Ranks wait for each other's ticks, so wrong ones could stall them.
pub(crate) fn seal(content: &impl Serialize) -> Vec<u8> {
    let mut bytes = encode(content);
    bytes.extend(checksum(&bytes));
    bytes
}

fn checksum(bytes: &[u8]) -> [u8; 8] {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish().to_le_bytes()
}
