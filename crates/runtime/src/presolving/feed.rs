//! The way from the presolver to its checker: steps in batches, and a thread that writes them.

use crate::event::{Event, Presolved, SignedFormula};
use crate::pace::Pace;
use crate::tools::{Frame, Requests};
use crossbeam_channel::{Receiver, Sender};
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use vouchsat_engine::LocalId;
use vouchsat_presolve::{Sink, Step};
use vouchsat_proof::{Log, Steps};
use vouchsat_protocol::directive::{Ids, Literals};
use vouchsat_protocol::{ClauseId, Signature, request::Request};

const BATCH_BYTES: usize = 120 << 10;

/// Batches by which the presolver may run ahead, as it does while the checker loads F.
pub(super) const BATCHES: usize = 64;

pub(super) enum Batch {
    Steps(Frame, Steps),
    /// The last one.
    Result(vouchsat_presolve::Presolved),
}

pub(super) struct Feed<'a> {
    /// Absent in an unchecked job.
    batches: Option<&'a Sender<Batch>>,
    stop: &'a AtomicBool,
    /// In a deterministic job, its pace and who hears of the ticks.
    listener: Option<(Pace, &'a Sender<Event>)>,
    ticks: u64,
    frame: Frame,
    /// Absent unless a proof is wanted.
    steps: Option<Steps>,
    originals: LocalId,
    last_id: LocalId,
    free_ids: Vec<LocalId>,
    /// Deletions that have not been encoded. Only then are their IDs free.
    deleted: Vec<ClauseId>,
    hints: Vec<ClauseId>,
    /// RUP, RAT and SR steps.
    pub(super) counts: [u64; 3],
}

impl<'a> Feed<'a> {
    pub(super) fn new(
        batches: Option<&'a Sender<Batch>>,
        stop: &'a AtomicBool,
        listener: Option<(Pace, &'a Sender<Event>)>,
        originals: LocalId,
        logging: bool,
    ) -> Self {
        let (frame, steps, last_id) = (Frame::new(), logging.then(Steps::default), originals);
        let (ticks, free_ids, deleted, hints, counts) = Default::default();
        Self {
            batches,
            stop,
            listener,
            ticks,
            frame,
            steps,
            originals,
            last_id,
            free_ids,
            deleted,
            hints,
            counts,
        }
    }

    pub(super) fn tell_ticks(&self) {
        let _ = self.listener.map(|(_, events)| events.send(Event::PresolveTicks(self.ticks)));
    }

    /// If the writer is gone, steps are dropped: the job is ending then.
    pub(super) fn flush(&mut self) {
        self.encode_deletions();
        let frame = std::mem::replace(&mut self.frame, Frame::new());
        let steps = self.steps.as_mut().map(std::mem::take).unwrap_or_default();
        if let Some(batches) = self.batches {
            let _ = batches.send(Batch::Steps(frame, steps));
        }
    }

    fn encode_deletions(&mut self) {
        if !self.deleted.is_empty() {
            self.frame.push(Request::Delete(Ids::of(&self.deleted)));
            let freed = self.deleted.drain(..).map(|id| id as LocalId);
            self.free_ids.extend(freed.filter(|&id| id > self.originals));
        }
    }

    fn flush_if_full(&mut self) {
        if self.frame.bytes() + 8 * self.deleted.len() >= BATCH_BYTES {
            self.flush();
        }
    }
}

impl Sink for Feed<'_> {
    fn is_checked(&self) -> bool {
        self.batches.is_some()
    }

    fn add(&mut self, step: Step) -> LocalId {
        self.counts[step.kind() as usize] += 1;
        if !self.is_checked() {
            return 0;
        } else if !step.witness.is_empty() {
            // Such a step answers for every clause that the checker has.
            self.encode_deletions();
        }
        let id = self.free_ids.pop().unwrap_or_else(|| {
            self.last_id = self.last_id.checked_add(1).expect("over 2^32 clauses are live");
            self.last_id
        });
        self.hints.clear();
        self.hints.extend(step.hints.iter().map(|&hint| ClauseId::from(hint)));
        self.frame.push(Request::Add {
            id: id.into(),
            literals: Literals::of(step.literals),
            witness: Literals::of(step.witness.as_flattened()),
            hints: Ids::of(&self.hints),
        });
        if let Some(steps) = &mut self.steps {
            steps.presolve(id, step.literals, step.witness, step.hints);
        }
        self.flush_if_full();
        id
    }

    fn delete(&mut self, id: LocalId) {
        if self.is_checked() {
            self.deleted.push(id.into());
            self.flush_if_full();
        }
    }

    fn advance(&mut self, ticks: u64) {
        let before = std::mem::replace(&mut self.ticks, ticks);
        if self.listener.is_some_and(|(pace, _)| pace.epoch(before) < pace.epoch(ticks)) {
            self.tell_ticks();
        }
    }

    fn poll(&mut self) -> bool {
        self.stop.load(Relaxed)
    }
}

/// The writer's thread. It ends in the event for G, once the checker has accepted every step.
pub(super) fn write(
    requests: &Requests,
    original: &SignedFormula,
    log: Option<&Log>,
    batches: &Receiver<Batch>,
) -> io::Result<Option<Event>> {
    requests.load(original)?;
    for batch in batches {
        match batch {
            Batch::Steps(frame, steps) => {
                log.iter().for_each(|log| log.append(0, None, &steps));
                requests.send(frame)?;
            }
            Batch::Result(presolved) => {
                let ids: Vec<ClauseId> = presolved.ids.iter().map(|&id| id.into()).collect();
                requests.send_one(Request::Seal(Ids::of(&ids)))?;
                return Ok(Some(signed(presolved, requests.answer()?, original)));
            }
        }
    }
    Ok(None)
}

pub(super) fn signed(
    vouchsat_presolve::Presolved { formula, ids, reconstruction }: vouchsat_presolve::Presolved,
    signature: Signature,
    original: &SignedFormula,
) -> Event {
    let formula = Arc::new(SignedFormula { formula, signature, run_key: original.run_key });
    Event::Presolved(Presolved { formula, ids, reconstruction })
}
