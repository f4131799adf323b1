//! The lane as its engine sees it.

use super::desk::Desk;
use super::pacer::Pacer;
use super::stream::Stream;
use super::{Gauges, Setup};
use crate::event::{self, Event, LaneEvent};
use crossbeam_channel::{Receiver, Sender};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use vouchsat_engine::{Answer, Lane, Literal, LocalId, Queries, Query, Reply, Statistics};
use vouchsat_protocol::Signature;
use vouchsat_sharing::{Clauses, Delivery, MAX_GLUE, SharedClause, SharedId};

/// How long a step that is no export may wait for its batch to fill.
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
    /// Present in an incremental job.
    pub(super) desk: Option<Desk>,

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
            desk: None,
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
        let is_useful = self.setup.sharing && short && glue <= MAX_GLUE;
        match &self.desk {
            None => is_useful && self.exports < u32::MAX,
            Some(desk) => {
                (is_useful && desk.has_company()) || (1..=desk.learned_length()).contains(&length)
            }
        }
    }

    fn export(&mut self, id: LocalId, literals: &[Literal]) {
        self.sorted.clear();
        self.sorted.extend_from_slice(literals);
        self.sorted.sort_unstable();
        let serial = self.desk.as_ref().map_or(self.exports, |desk| desk.reached);
        let name = SharedId { lane: self.setup.number, serial };
        let clause =
            SharedClause { id: name, signature: Signature::default(), literals: &self.sorted };
        self.exports = self.exports.saturating_add(1);
        match &mut self.stream {
            Some(stream) => stream.export(id, clause),
            None => self.unsigned.push(clause),
        }
    }

    fn next_import(&mut self) -> Option<&[Literal]> {
        let index = loop {
            match self.delivery.next_for(self.setup.index, self.shown) {
                Some((index, clause)) if self.desk.iter().all(|it| it.may_import(clause)) => {
                    break index;
                }
                Some((index, _)) => self.shown = index + 1,
                None => {
                    self.shown = usize::MAX;
                    (self.delivery, self.shown) = (self.deliveries.try_recv().ok()?, 0);
                }
            }
        };
        self.shown = index + 1;
        self.delivery.next_for(self.setup.index, index).map(|(_, clause)| clause.literals)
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
        let delay = if exporting { self.setup.export_delay } else { STEP_DELAY };
        if self.last_flush.elapsed() >= delay {
            match &mut self.stream {
                Some(stream) => stream.flush(),
                None => self.send_unsigned(),
            }
            self.last_flush = Instant::now();
        }
        self.stream.iter_mut().for_each(Stream::collect);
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

    fn queries(&mut self) -> Option<&mut dyn Queries> {
        self.desk.is_some().then_some(self)
    }

    fn wants_statistics(&self) -> bool {
        self.setup.wants_statistics
    }

    fn report(&mut self, statistics: Statistics) {
        self.gauges.statistics.lock().iter_mut().for_each(|kept| kept.clone_from(&statistics));
    }
}

impl Queries for Port {
    fn next_query(&mut self, query: &mut Query) -> bool {
        let stream = self.stream.as_mut();
        self.desk.as_mut().is_some_and(|desk| desk.next_query(&self.gauges, stream, query))
    }

    fn is_withdrawn(&mut self) -> bool {
        self.desk.iter().all(Desk::is_withdrawn)
    }

    fn reply(&mut self, reply: Reply) {
        let Some(desk) = self.desk.as_ref().filter(|desk| !desk.is_withdrawn()) else { return };
        let (query, lane) = (desk.number, self.setup.index as u16);
        let Some(finding) = desk.finding(reply, self.stream.as_mut()) else { return };
        self.send_unsigned();
        let _ = self.events.send(Event::Replied(event::Reply { query, lane, finding }));
    }
}
