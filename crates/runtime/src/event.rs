//! What other threads tell a rank's coordinating thread.

use crate::Failure;
use crossbeam_channel::Sender;
use std::panic::{AssertUnwindSafe, catch_unwind};
use vouchsat_engine::{Answer, Formula};
use vouchsat_protocol::Signature;
use vouchsat_sharing::Clauses;

/// A formula with the signature that its parser gave it.
pub(crate) struct SignedFormula {
    pub(crate) formula: Formula,
    pub(crate) signature: Signature,
}

pub(crate) enum Event {
    Parsed(SignedFormula),
    Exports {
        lane: usize,
        clauses: Clauses,
    },
    Concluded {
        lane: usize,
        answer: Answer,
        certificate: Option<Signature>,
    },
    /// A lane's engine has returned and freed its memory.
    Left {
        lane: usize,
    },
    /// The parser's output ended early.
    ParserGone,
    /// The checker of `lane`, or the one that loads the formula for all, has refused or ended.
    CheckerTrouble {
        lane: Option<usize>,
        trouble: Trouble,
    },
    Failed(Failure),
}

pub(crate) enum Trouble {
    /// It answered no to this.
    Refused(String),
    RefusedFormula,
    Gone,
}

/// Starts a thread whose panic fails the job. Nobody joins it: it ends when its channels or pipes
/// close, and a verdict does not wait for that.
pub(crate) fn spawn(
    name: String,
    events: &Sender<Event>,
    work: impl FnOnce(&Sender<Event>) + Send + 'static,
) -> Result<(), Failure> {
    let events = events.clone();
    let thread = std::thread::Builder::new().name(name.clone()).stack_size(8 << 20);
    thread
        .spawn(move || guard(&name, &events, || work(&events)))
        .map(drop)
        .map_err(|e| Failure::io("start a thread", &e, "lower --threads"))
}

/// Does `work` for the thread `name`, and returns whether it finished. A panic fails the job.
pub(crate) fn guard(name: &str, events: &Sender<Event>, work: impl FnOnce()) -> bool {
    let outcome = catch_unwind(AssertUnwindSafe(work));
    if let Err(panic) = &outcome {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        let _ = events.send(Event::Failed(Failure::system(format!(
            "{name} panicked: {text}; report this bug, and try another --engine or --seed"
        ))));
    }
    outcome.is_ok()
}
