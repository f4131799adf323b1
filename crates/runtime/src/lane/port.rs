//! The lane as its engine sees it.

use super::pacer::Pacer;
use super::stream::Stream;
use super::{Gauges, Setup};
use crate::event::{Event, LaneEvent};
use crossbeam_channel::{Receiver, Sender};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use vouchsat_engine::{Answer, Lane, Literal, LocalId, Statistics};
use vouchsat_protocol::Signature;
use vouchsat_sharing::{Clauses, Delivery, MAX_GLUE, SharedClause, SharedId};

/// How long an export may wait for its batch to fill.
const EXPORT_DELAY: Duration = Duration::from_millis(10);

/// How long any other step may.
const STEP_DELAY: Duration = Duration::from_millis(200);

pub(crate) struct Port {
    setup: Setup,
    gauges: Arc<Gauges>,
    events: Sender<Event>,
    /// Absent in an unchecked lane.
    stream: Option<Stream>,
    last_flush: Instant,
    /// Present in a deterministic job.
    pacer: Option<Pacer>,
    /// Whether the pacer has ended the search.
    has_passed: bool,

    exports: u32,
    sorted: Vec<Literal>,
    /// The exports of an unchecked lane, which need no signature.
    unsigned: Clauses,

    deliveries: Receiver<Arc<Delivery>>,
    delivery: Arc<Delivery>,
    /// One past the clause of `delivery` that was shown last.
    shown: usize,
}

impl Port {
    pub(crate) fn new(
        setup: Setup,
        mut stream: Option<Stream>,
        pacer: Option<Pacer>,
        deliveries: Receiver<Arc<Delivery>>,
        gauges: Arc<Gauges>,
        events: &Sender<Event>,
    ) -> Self {
        if let (Some(stream), Some(pacer)) = (&mut stream, &pacer) {
            stream.place = Some(pacer.place());
        }
        Self {
            setup,
            gauges,
            events: events.clone(),
            stream,
            last_flush: Instant::now(),
            pacer,
            has_passed: false,
            exports: 0,
            sorted: Vec::new(),
            unsigned: Clauses::default(),
            deliveries,
            delivery: Arc::default(),
            shown: 0,
        }
    }

    pub(crate) fn close(&mut self) {
        self.stream.take().map(Stream::close).unwrap_or_default();
        self.tell(LaneEvent::Left { lane: self.setup.index });
    }

    fn send_unsigned(&mut self) {
        if !self.unsigned.is_empty() {
            let clauses = std::mem::take(&mut self.unsigned);
            self.tell(LaneEvent::Exports { lane: self.setup.index, clauses });
        }
    }

    fn tell(&self, event: LaneEvent) {
        let _ = self.events.send(Event::Lanes(self.setup.side, event));
    }
}

impl Lane for Port {
    fn is_checked(&self) -> bool {
        self.stream.is_some()
    }

    fn is_sharing(&self) -> bool {
        self.setup.sharing
    }

    fn derive(&mut self, literals: &[Literal], hints: &[LocalId]) -> LocalId {
        self.stream.as_mut().map_or(0, |stream| stream.derive(literals, hints))
    }

    fn delete(&mut self, id: LocalId) {
        if let Some(stream) = &mut self.stream {
            stream.delete(id);
        }
    }

    fn wants(&self, length: usize, glue: u32) -> bool {
        let short = (1..=self.gauges.export_limit.load(Relaxed)).contains(&length);
        self.setup.sharing && short && glue <= MAX_GLUE && self.exports < u32::MAX
    }

    fn export(&mut self, id: LocalId, literals: &[Literal]) {
        self.sorted.clear();
        self.sorted.extend_from_slice(literals);
        self.sorted.sort_unstable();
        let name = SharedId { lane: self.setup.number, serial: self.exports };
        let clause =
            SharedClause { id: name, signature: Signature::default(), literals: &self.sorted };
        self.exports += 1;
        match &mut self.stream {
            Some(stream) => stream.export(id, clause),
            None => self.unsigned.push(clause),
        }
    }

    fn next_import(&mut self) -> Option<&[Literal]> {
        while self.delivery.next_for(self.setup.index, self.shown).is_none() {
            self.shown = usize::MAX;
            (self.delivery, self.shown) = (self.deliveries.try_recv().ok()?, 0);
        }
        let (index, clause) = self.delivery.next_for(self.setup.index, self.shown)?;
        self.shown = index + 1;
        Some(clause.literals)
    }

    fn import(&mut self) -> LocalId {
        let shown = self.delivery.next_for(self.setup.index, self.shown - 1);
        let (_, clause) = shown.expect("`next_import` has shown a clause");
        self.gauges.imported.fetch_add(1, Relaxed);
        self.stream.as_mut().map_or(0, |stream| stream.import(clause))
    }

    fn poll(&mut self, conflicts: u64) -> bool {
        self.gauges.conflicts.store(conflicts, Relaxed);
        if self.pacer.is_some() {
            return self.has_passed || self.gauges.stop.load(Relaxed);
        }
        let exporting = self.stream.as_ref().map_or(!self.unsigned.is_empty(), Stream::has_exports);
        if self.last_flush.elapsed() >= if exporting { EXPORT_DELAY } else { STEP_DELAY } {
            match &mut self.stream {
                Some(stream) => stream.flush(),
                None => self.send_unsigned(),
            }
            self.last_flush = Instant::now();
        }
        self.gauges.stop.load(Relaxed)
    }

    fn advance(&mut self, ticks: u64) {
        let lane = self.setup.index;
        let Some(pacer) = self.pacer.as_mut().filter(|_| !self.has_passed) else { return };
        // Even a lane that is about to stop says so, since slower ones need its epochs.
        match (pacer.advance(ticks), &mut self.stream) {
            (Some(epoch), Some(stream)) => stream.enter(epoch),
            (Some(epoch), None) => {
                self.send_unsigned();
                self.tell(LaneEvent::Entered { lane, epoch });
            }
            (None, _) => {}
        }
        self.has_passed = !self.pacer.as_mut().is_some_and(Pacer::catch_up);
        if self.has_passed {
            self.tell(LaneEvent::Passed { lane });
        } else if let Some(stream) = &mut self.stream {
            stream.place = self.pacer.as_ref().map(Pacer::place);
        }
    }

    fn conclude(&mut self, answer: Answer) {
        let lane = self.setup.index;
        match &mut self.stream {
            _ if self.has_passed => {}
            Some(stream) => stream.conclude(answer),
            None => self.tell(LaneEvent::Concluded { lane, answer, certificate: None }),
        }
    }

    fn wants_statistics(&self) -> bool {
        self.setup.wants_statistics
    }

    fn report(&mut self, statistics: Statistics) {
        self.gauges.statistics.lock().iter_mut().for_each(|kept| kept.clone_from(&statistics));
    }
}
