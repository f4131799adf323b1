//! What other threads tell a rank's coordinating thread.

use crate::Failure;
use crate::address_space;
pub(crate) use crate::address_space::{ENGINE_STACK, PIPE_STACK};
use crossbeam_channel::Sender;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::JoinHandle;
use vouchsat_engine::{Answer, Formula, Literal, LocalId};
use vouchsat_presolve::Reconstruction;
use vouchsat_protocol::Signature;
use vouchsat_sharing::Clauses;

/// Where the parser keeps a key for this run alone.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct RunKey {
    pub(crate) parser: u32,
    pub(crate) descriptor: u32,
}

/// A formula with the signature that its parser gave it.
pub(crate) struct SignedFormula {
    pub(crate) formula: Formula,
    pub(crate) signature: Signature,
    /// Where the signature's key is, unless it is the stored one.
    pub(crate) run_key: Option<RunKey>,
}

impl SignedFormula {
    /// What an incremental job starts with.
    pub(crate) fn empty(signature: Signature, run_key: Option<RunKey>) -> Self {
        let formula = Formula::new(0, Vec::new()).expect("no clause is out of range");
        Self { formula, signature, run_key }
    }
}

/// A lane's reply to a query.
#[derive(Serialize, Deserialize)]
pub(crate) struct Reply {
    pub(crate) query: u64,
    pub(crate) lane: u16,
    pub(crate) finding: Finding,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Finding {
    Model(Vec<bool>),
    /// With the checker's signature for the clause that negates `failed`.
    Refutation {
        signature: [u8; 16],
        failed: Vec<Literal>,
    },
}

/// Which formula a lane searches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Side {
    /// The user's, F.
    Original,
    /// G.
    Presolved,
}

/// G, and the way back from it to F.
pub(crate) struct Presolved {
    pub(crate) formula: Arc<SignedFormula>,
    /// The name of each of its clauses in presolve's steps.
    pub(crate) ids: Vec<LocalId>,
    pub(crate) reconstruction: Reconstruction,
}

pub(crate) enum Event {
    Parsed(SignedFormula),
    /// The input is incremental CNF. Here are the empty formula, and the pipe that has the rest.
    Incremental(SignedFormula, File),
    /// The parser's output ended early.
    ParserGone,
    /// In a deterministic job, presolve's ticks: in each new epoch, and all of them before G.
    PresolveTicks(u64),
    Presolved(Presolved),
    /// The checker of presolve has refused or ended.
    PrecheckGone,
    Lanes(Side, LaneEvent),
    Replied(Reply),
    Failed(Failure),
}

pub(crate) enum LaneEvent {
    Exports {
        lane: usize,
        clauses: Clauses,
    },
    Concluded {
        lane: usize,
        answer: Answer,
        certificate: Option<Signature>,
    },
    /// In a deterministic job, after the lane's last exports of earlier epochs.
    Entered {
        lane: usize,
        epoch: u64,
    },
    /// In a deterministic job, the lane has stopped without an answer.
    Passed {
        lane: usize,
    },
    /// A lane's engine has returned and freed its memory.
    Left {
        lane: usize,
    },
    /// The checker of `lane`, or the one that loads the formula for all, has refused or ended.
    CheckerTrouble {
        lane: Option<usize>,
        trouble: Trouble,
    },
}

pub(crate) enum Trouble {
    /// It answered no to this.
    Refused(String),
    RefusedFormula,
    Gone,
}

/// Starts a thread whose panic fails the job. It ends when its channels or pipes close, and a
/// verdict does not wait for that.
///
/// `work` is called once, but is `FnMut` so that what it captured outlives the report of its panic.
/// If a pipe closed first, the job would blame the child process at the other end.
pub(crate) fn spawn(
    name: String,
    stack: usize,
    events: &Sender<Event>,
    mut work: impl FnMut(&Sender<Event>) + Send + 'static,
) -> Result<JoinHandle<()>, Failure> {
    let events = events.clone();
    let thread = std::thread::Builder::new().name(name.clone()).stack_size(stack);
    let guarded = move || {
        address_space::let_this_thread_wait();
        let Err(panic) = catch_unwind(AssertUnwindSafe(|| work(&events))) else { return };
        let failure = if panic.downcast_ref() == Some(&ErrorKind::OutOfMemory) {
            Failure::memory(&name)
        } else {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            Failure::system(format!(
                "{name} panicked: {text}; report this bug, and try another --engine or --seed"
            ))
        };
        let _ = events.send(Event::Failed(failure));
    };
    thread.spawn(guarded).map_err(|error| {
        if address_space::tightest().is_some_and(|space| space.room() < 2 * stack as u64) {
            Failure::memory("starting a thread")
        } else {
            Failure::io("start a thread", &error, "lower --threads")
        }
    })
}
