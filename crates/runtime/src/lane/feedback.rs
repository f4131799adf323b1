//! Reads a checker's answers, and matches each with the step that it belongs to.

use super::{Gauges, Setup};
use crate::event::{Event, LaneEvent, Side, Trouble};
use crossbeam_channel::{Receiver, Sender};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use vouchsat_engine::{Answer, LocalId};
use vouchsat_protocol::{ACCEPTED, Signature};
use vouchsat_sharing::{Clauses, SharedClause, SharedId};

/// What one answer is about.
#[derive(Clone, Copy)]
pub(crate) enum Expected {
    Derived(LocalId),
    /// The ledger's next export.
    Signed,
    Imported(SharedId),
    Deleted,
    /// New clauses of an incremental job.
    Extended,
    /// The increment that the next imports are signed under.
    Chosen(u32),
    /// The clause that negates a query's failed assumptions.
    Refuted,
    /// The ledger's answer.
    Certified,
    Terminated,
}

/// The answers that a batch will get.
#[derive(Default)]
pub(crate) struct Ledger {
    pub(crate) expected: Vec<Expected>,
    /// Still without their signatures.
    pub(crate) exports: Clauses,
    pub(crate) answer: Option<Answer>,
    /// The epoch that the lane enters after this batch.
    pub(crate) entered: Option<u64>,
}

impl Ledger {
    /// The bytes of all its answers.
    pub(crate) fn answer_length(&self) -> usize {
        let is_signed =
            |it: &&_| matches!(it, Expected::Signed | Expected::Certified | Expected::Refuted);
        self.expected.len()
            + size_of::<Signature>() * self.expected.iter().filter(is_signed).count()
    }

    /// Leaves an empty ledger with room for a like batch.
    pub(crate) fn take(&mut self) -> Self {
        let expected = Vec::with_capacity(self.expected.len().next_power_of_two());
        std::mem::replace(self, Self { expected, ..Self::default() })
    }
}

pub(crate) struct Reader {
    side: Side,
    lane: usize,
    gauges: Arc<Gauges>,
    events: Sender<Event>,
    /// The signature that came for the last `Expected::Refuted`.
    pub(crate) refutation: Option<Signature>,
}

impl Reader {
    pub(crate) fn new(setup: &Setup, gauges: &Arc<Gauges>, events: &Sender<Event>) -> Self {
        let (gauges, events) = (Arc::clone(gauges), events.clone());
        Self { side: setup.side, lane: setup.index, gauges, events, refutation: None }
    }

    /// The reader's thread. Each ledger is queued before its batch is written.
    pub(crate) fn read(&mut self, pipe: &File, ledgers: &Receiver<Ledger>) {
        tracing::debug!("reading answers");
        if let Err(trouble) = self.run(BufReader::new(pipe), ledgers) {
            self.report(trouble);
        }
    }

    pub(crate) fn report(&self, trouble: Trouble) {
        if !(matches!(trouble, Trouble::Gone) && self.is_stopped()) {
            self.tell(LaneEvent::CheckerTrouble { lane: Some(self.lane), trouble });
        }
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.gauges.stop.load(Relaxed)
    }

    fn run(&mut self, mut pipe: impl BufRead, ledgers: &Receiver<Ledger>) -> Result<(), Trouble> {
        loop {
            // Waiting on the pipe, and not for a ledger, shows at once when the checker dies.
            if pipe.fill_buf().is_ok_and(<[u8]>::is_empty) {
                return Err(Trouble::Gone);
            }
            if !self.settle(ledgers.recv().map_err(|_| Trouble::Gone)?, &mut pipe)? {
                return Ok(());
            }
        }
    }

    /// Reads the answers to one batch, and returns whether more will come.
    pub(crate) fn settle(
        &mut self,
        mut ledger: Ledger,
        pipe: &mut impl Read,
    ) -> Result<bool, Trouble> {
        let (lane, mut signed, mut checked) = (self.lane, Clauses::default(), 0);
        let mut conclusion = None;
        for &expected in &ledger.expected {
            if bytes(pipe)? != [ACCEPTED] {
                return Err(Trouble::Refused(describe(expected, &ledger, signed.len())));
            }
            match expected {
                Expected::Derived(_) => checked += 1,
                Expected::Signed => {
                    let clause = ledger.exports.get(signed.len()).expect("one for each `Signed`");
                    signed.push(SharedClause { signature: Signature(bytes(pipe)?), ..clause });
                }
                Expected::Certified => {
                    let certificate = Some(Signature(bytes(pipe)?));
                    let concluded = |answer| LaneEvent::Concluded { lane, answer, certificate };
                    conclusion = ledger.answer.take().map(concluded);
                }
                Expected::Refuted => self.refutation = Some(Signature(bytes(pipe)?)),
                Expected::Imported(_)
                | Expected::Deleted
                | Expected::Extended
                | Expected::Chosen(_) => {}
                Expected::Terminated => return Ok(false),
            }
        }
        self.gauges.checked.fetch_add(checked, Relaxed);
        let exports = (!signed.is_empty()).then_some(LaneEvent::Exports { lane, clauses: signed });
        let entered = ledger.entered.map(|epoch| LaneEvent::Entered { lane, epoch });
        exports.into_iter().chain(entered).chain(conclusion).for_each(|event| self.tell(event));
        Ok(true)
    }

    fn tell(&self, event: LaneEvent) {
        let _ = self.events.send(Event::Lanes(self.side, event));
    }
}

fn bytes<const N: usize>(pipe: &mut impl Read) -> Result<[u8; N], Trouble> {
    let mut bytes = [0; N];
    pipe.read_exact(&mut bytes).map(|()| bytes).map_err(|_| Trouble::Gone)
}

fn describe(expected: Expected, ledger: &Ledger, exported: usize) -> String {
    match expected {
        Expected::Derived(id) => format!("clause {id}"),
        Expected::Signed => {
            let id = ledger.exports.get(exported).map_or(0, |clause| clause.id.clause_id());
            format!("exported clause {id}")
        }
        Expected::Imported(id) => format!("imported clause {}", id.clause_id()),
        Expected::Deleted => "a deletion".into(),
        Expected::Extended => "an increment".into(),
        Expected::Chosen(increment) => format!("a clause of increment {increment}"),
        Expected::Refuted => "the failed assumptions".into(),
        Expected::Certified if ledger.answer == Some(Answer::Unsatisfiable) => {
            "the refutation".into()
        }
        Expected::Certified => "the model".into(),
        Expected::Terminated => "to terminate".into(),
    }
}
