//! Turns an engine's steps into batches of directives, and writes those to the checker.

use super::feedback::{self, Expected, Ledger};
use super::ring::{End, ring};
use super::{Gauges, Setup};
use crate::Failure;
use crate::event::{self, Event, LaneEvent, PIPE_STACK};
use crate::tools::{self, Connection};
use crossbeam_channel::{Sender, unbounded};
use std::io::Write;
use std::sync::Arc;
use vouchsat_engine::{Answer, Literal, LocalId};
use vouchsat_proof::{Place, Steps};
use vouchsat_protocol::ClauseId;
use vouchsat_protocol::directive::{Directive, Ids, Literals};
use vouchsat_sharing::SharedClause;

/// A batch leaves when it is this long. It then still fits in the pipe and in a core's cache.
const BATCH_BYTES: usize = 120 << 10;

/// Batches by which the engine may run ahead of the pipe.
const SLOTS: usize = 3;

#[derive(Default)]
struct Batch {
    bytes: Vec<u8>,
    ledger: Ledger,
    steps: Steps,
    place: Option<Place>,
}

pub(crate) struct Stream {
    ring: End<Batch>,
    batch: Batch,
    logging: bool,
    /// In a deterministic job, where the batch belongs in the proof.
    pub(super) place: Option<Place>,
    originals: LocalId,
    last_id: LocalId,
    free_ids: Vec<LocalId>,
    /// Deletions that the batch will end with. Only then are their IDs free.
    deleted: Vec<ClauseId>,
    hints: Vec<ClauseId>,
}

impl Stream {
    /// Starts the lane's writer and reader.
    pub(crate) fn start(
        setup: &Setup,
        checker: Connection,
        gauges: &Arc<Gauges>,
        events: &Sender<Event>,
    ) -> Result<Self, Failure> {
        let (ring, batches) = ring::<Batch>(SLOTS);
        let (logging, originals) = (setup.log.is_some(), setup.formula.formula.clause_count());
        let (lane, setup, gauges) = (setup.index, setup.clone(), Arc::clone(gauges));
        let (Connection { mut to, from }, (ledgers, owed)) = (checker, unbounded());
        let mut for_reader = Some((from, owed, gauges));
        event::spawn(format!("writer {lane}"), PIPE_STACK, events, move |events| {
            if let Some((from, ..)) = for_reader.as_ref().filter(|_| setup.must_load)
                && let Err(trouble) = tools::load(&to, from, &setup.formula)
            {
                let trouble = LaneEvent::CheckerTrouble { lane: Some(lane), trouble };
                return drop(events.send(Event::Lanes(setup.side, trouble)));
            }
            let Some((from, owed, gauges)) = for_reader.take() else { return };
            let place = (setup.side, lane);
            let read = move |events: &_| feedback::read(place, &from, &owed, &gauges, events);
            if let Err(failure) = event::spawn(format!("reader {lane}"), PIPE_STACK, events, read) {
                return drop(events.send(Event::Failed(failure)));
            }
            tracing::debug!("writing steps");
            while let Some(mut batch) = batches.take() {
                setup
                    .log
                    .iter()
                    .for_each(|log| log.append(setup.number, batch.place, &batch.steps));
                // The reader reports a checker that is gone.
                if ledgers.send(batch.ledger.take()).is_err() || to.write_all(&batch.bytes).is_err()
                {
                    return;
                }
                batch.bytes.clear();
                batch.bytes.shrink_to(2 * BATCH_BYTES);
                batch.steps.clear();
                batches.pass(batch);
            }
        })?;
        let (batch, place, free_ids, deleted, hints) = Default::default();
        Ok(Self {
            ring,
            batch,
            logging,
            place,
            originals,
            last_id: originals,
            free_ids,
            deleted,
            hints,
        })
    }

    pub(crate) fn derive(&mut self, literals: &[Literal], hints: &[LocalId]) -> LocalId {
        let id = self.fresh_id();
        self.hints.clear();
        self.hints.extend(hints.iter().map(|&hint| ClauseId::from(hint)));
        self.produce(id.into(), literals, Expected::Derived(id));
        if self.logging {
            self.batch.steps.derive(id, literals, hints);
        }
        self.flush_if_full();
        id
    }

    /// The checker keeps the formula's clauses for the model anyway, and deleting them would
    /// make it copy pages that it shares.
    pub(crate) fn delete(&mut self, id: LocalId) {
        if id > self.originals {
            self.deleted.push(id.into());
            self.flush_if_full();
        }
    }

    /// Has a copy of clause `id` signed under its job-wide name, and deletes the copy.
    pub(crate) fn export(&mut self, id: LocalId, clause: SharedClause) {
        self.hints.clear();
        self.hints.push(id.into());
        self.produce(clause.id.clause_id(), clause.literals, Expected::Signed);
        self.batch.ledger.exports.push(clause);
        self.deleted.push(clause.id.clause_id());
        if self.logging {
            self.batch.steps.export(clause.id.serial, clause.literals, id);
        }
        self.flush_if_full();
    }

    /// Imports a clause under its job-wide name, copies it to a local one, and deletes the first.
    pub(crate) fn import(&mut self, clause: SharedClause) -> LocalId {
        let (shared, id) = (clause.id.clause_id(), self.fresh_id());
        let (literals, signature) = (Literals::of(clause.literals), clause.signature);
        self.push(
            Directive::Import { id: shared, literals, signature },
            Expected::Imported(clause.id),
        );
        self.hints.clear();
        self.hints.push(shared);
        self.produce(id.into(), clause.literals, Expected::Derived(id));
        self.deleted.push(shared);
        if self.logging {
            self.batch.steps.import(id, clause.literals, (clause.id.lane, clause.id.serial));
        }
        self.flush_if_full();
        id
    }

    pub(crate) fn conclude(&mut self, answer: Answer) {
        match &answer {
            Answer::Satisfiable(values) => {
                let signed = |(x, &value): (Literal, &bool)| if value { x } else { -x };
                let model: Vec<Literal> = (1..).zip(values).map(signed).collect();
                self.push(Directive::ValidateSat(Literals::of(&model)), Expected::Certified);
            }
            Answer::Unsatisfiable => self.push(Directive::ValidateUnsat, Expected::Certified),
        }
        self.batch.ledger.answer = Some(answer);
        self.flush();
    }

    /// Sends the batch as the last one before `epoch`.
    pub(crate) fn enter(&mut self, epoch: u64) {
        self.batch.ledger.entered = Some(epoch);
        self.flush();
    }

    pub(crate) fn has_exports(&self) -> bool {
        !self.batch.ledger.exports.is_empty()
    }

    /// Sends the batch, and waits for a free slot. If the writer is gone, steps are dropped: the
    /// job is ending then.
    pub(crate) fn flush(&mut self) {
        // The reader looks at a ledger only when the checker answers, be it to an empty deletion.
        if !self.deleted.is_empty() || self.batch.ledger.entered.is_some() {
            Directive::Delete(Ids::of(&self.deleted)).encode(&mut self.batch.bytes);
            self.batch.ledger.expected.push(Expected::Deleted);
            self.free_ids
                .extend(self.deleted.drain(..).filter_map(|id| LocalId::try_from(id).ok()));
        }
        if !self.batch.bytes.is_empty() {
            self.ring.pass(Batch { place: self.place, ..std::mem::take(&mut self.batch) });
            self.batch = self.ring.take().unwrap_or_default();
        }
    }

    /// Lets the checker go.
    pub(crate) fn close(mut self) {
        self.push(Directive::Terminate, Expected::Terminated);
        self.ring.pass(Batch { place: self.place, ..self.batch });
    }

    fn fresh_id(&mut self) -> LocalId {
        self.free_ids.pop().unwrap_or_else(|| {
            self.last_id = self.last_id.checked_add(1).expect("over 2^32 clauses are live");
            self.last_id
        })
    }

    fn produce(&mut self, id: ClauseId, literals: &[Literal], expected: Expected) {
        let (literals, hints) = (Literals::of(literals), Ids::of(&self.hints));
        let share = matches!(expected, Expected::Signed);
        Directive::Produce { id, literals, hints, share }.encode(&mut self.batch.bytes);
        self.batch.ledger.expected.push(expected);
    }

    fn push(&mut self, directive: Directive, expected: Expected) {
        directive.encode(&mut self.batch.bytes);
        self.batch.ledger.expected.push(expected);
    }

    fn flush_if_full(&mut self) {
        if self.batch.bytes.len() + 8 * self.deleted.len() >= BATCH_BYTES {
            self.flush();
        }
    }
}
