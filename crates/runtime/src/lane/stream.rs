//! Turns an engine's steps into batches of directives, and writes those to the checker.

use super::direct::Direct;
use super::feedback::{Expected, Ledger, Reader};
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
use vouchsat_protocol::directive::{Directive, Ids, Literals};
use vouchsat_protocol::{ClauseId, Signature, record::ANSWER_ID};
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

/// Where batches go.
enum Outlet {
    Ring(End<Batch>),
    /// In an incremental job, with the increment that the checker takes imports to be signed under.
    Direct(Box<Direct>, u32),
}

pub(crate) struct Stream {
    outlet: Outlet,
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
        let stream = Self::new(setup, Outlet::Ring(ring));
        let (lane, reader, setup) =
            (setup.index, Reader::new(setup, gauges, events), setup.clone());
        let (Connection { mut to, from }, (ledgers, owed)) = (checker, unbounded());
        let mut for_reader = Some((from, owed, reader));
        event::spawn(format!("writer {lane}"), PIPE_STACK, events, move |events| {
            if let Some((from, ..)) = for_reader.as_ref().filter(|_| setup.must_load)
                && let Err(trouble) = tools::load(&to, from, &setup.formula)
            {
                let trouble = LaneEvent::CheckerTrouble { lane: Some(lane), trouble };
                return drop(events.send(Event::Lanes(setup.side, trouble)));
            }
            let Some((from, owed, mut reader)) = for_reader.take() else { return };
            let read = move |_: &_| reader.read(&from, &owed);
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
        Ok(stream)
    }

    /// For an incremental job.
    pub(crate) fn direct(
        setup: &Setup,
        checker: Connection,
        gauges: &Arc<Gauges>,
        events: &Sender<Event>,
    ) -> Self {
        let direct = Direct::new(checker, Reader::new(setup, gauges, events));
        Self::new(setup, Outlet::Direct(Box::new(direct), 0))
    }

    fn new(setup: &Setup, outlet: Outlet) -> Self {
        let (logging, originals) = (setup.log.is_some(), setup.formula.formula.clause_count());
        let (last_id, (batch, place, free_ids, deleted, hints)) = (originals, Default::default());
        Self { outlet, batch, logging, place, originals, last_id, free_ids, deleted, hints }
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
        self.delete_shared(clause.id.clause_id());
        if self.logging {
            self.batch.steps.export(clause.id.serial, clause.literals, id);
        }
        self.flush_if_full();
    }

    /// Imports a clause under its job-wide name, copies it to a local one, and deletes the first.
    pub(crate) fn import(&mut self, clause: SharedClause) -> LocalId {
        let (shared, id, serial) = (clause.id.clause_id(), self.fresh_id(), clause.id.serial);
        if let Outlet::Direct(_, under) = &mut self.outlet
            && std::mem::replace(under, serial) != serial
        {
            self.push(Directive::ImportUnder(serial), Expected::Chosen(serial));
        }
        let (literals, signature) = (Literals::of(clause.literals), clause.signature);
        self.push(
            Directive::Import { id: shared, literals, signature },
            Expected::Imported(clause.id),
        );
        self.hints.clear();
        self.hints.push(shared);
        self.produce(id.into(), clause.literals, Expected::Derived(id));
        self.delete_shared(shared);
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

    /// Adds an increment of `count` clauses, and appends their names to `ids`.
    pub(crate) fn extend(&mut self, increment: &[Literal], count: usize, ids: &mut Vec<LocalId>) {
        let fresh: Vec<ClauseId> = (0..count).map(|_| self.fresh_id().into()).collect();
        self.push(Directive::Extend(Ids::of(&fresh), Literals::of(increment)), Expected::Extended);
        ids.extend(fresh.into_iter().map(|id| id as LocalId));
        self.flush_if_full();
    }

    /// Has the clause that negates `failed` signed, and waits for that.
    pub(crate) fn refute(&mut self, failed: &[Literal], hints: &[LocalId]) -> Option<Signature> {
        let clause: Vec<Literal> = failed.iter().map(|literal| literal.wrapping_neg()).collect();
        self.hints.clear();
        self.hints.extend(hints.iter().map(|&hint| ClauseId::from(hint)));
        self.produce(ANSWER_ID, &clause, Expected::Refuted);
        self.deleted.push(ANSWER_ID);
        self.settle()
    }

    /// In an incremental job, waits until all steps are answered, as `Direct::settle`.
    pub(crate) fn settle(&mut self) -> Option<Signature> {
        self.flush();
        if let Outlet::Direct(direct, _) = &mut self.outlet { direct.settle() } else { None }
    }

    /// In an incremental job, takes the answers that have come.
    pub(crate) fn collect(&mut self) {
        if let Outlet::Direct(direct, _) = &mut self.outlet {
            direct.collect();
        }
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
            self.push_deletions();
        }
        match &mut self.outlet {
            _ if self.batch.bytes.is_empty() => {}
            Outlet::Ring(ring) => {
                ring.pass(Batch { place: self.place, ..std::mem::take(&mut self.batch) });
                self.batch = ring.take().unwrap_or_default();
            }
            Outlet::Direct(direct, _) => {
                direct.send(&self.batch.bytes, self.batch.ledger.take());
                self.batch.bytes.clear();
            }
        }
    }

    /// Lets the checker go.
    pub(crate) fn close(mut self) {
        self.push(Directive::Terminate, Expected::Terminated);
        if let Outlet::Ring(ring) = self.outlet {
            ring.pass(Batch { place: self.place, ..self.batch });
        }
    }

    /// In an incremental job, all that a lane exports under one increment has the same name.
    fn delete_shared(&mut self, id: ClauseId) {
        self.deleted.push(id);
        if let Outlet::Direct(..) = self.outlet {
            self.push_deletions();
        }
    }

    fn push_deletions(&mut self) {
        Directive::Delete(Ids::of(&self.deleted)).encode(&mut self.batch.bytes);
        self.batch.ledger.expected.push(Expected::Deleted);
        self.free_ids.extend(self.deleted.drain(..).filter_map(|id| LocalId::try_from(id).ok()));
    }

    fn fresh_id(&mut self) -> LocalId {
        self.free_ids.pop().unwrap_or_else(|| {
            self.last_id = self.last_id.checked_add(1).expect("over 2^32 clauses are live");
            self.last_id
        })
    }

    fn produce(&mut self, id: ClauseId, literals: &[Literal], expected: Expected) {
        let (literals, hints) = (Literals::of(literals), Ids::of(&self.hints));
        let share = matches!(expected, Expected::Signed | Expected::Refuted);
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
