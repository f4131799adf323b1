//! A team's part in a deterministic job. Exports, answers and other ranks' buffers arrive in any
//! order; they wait here, and leave in one that depends on ticks, lanes and ranks alone.

use crate::lane::Merged;
use crate::network::Claim;
use crate::pace::Pace;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use vouchsat_sharing::{Clauses, Corrupt, Exchange, Step};

pub(crate) struct Lockstep {
    pace: Pace,
    first_epoch: u64,
    /// The epoch to merge next.
    epoch: u64,
    /// What that epoch has yielded, while it waits for other ranks.
    partial: Option<Merged>,
    /// By the lane's place in its rank.
    tracks: BTreeMap<usize, Track>,
    /// By sender.
    buffers: BTreeMap<usize, VecDeque<Vec<u8>>>,
    /// Answers with their ticks.
    answers: Vec<(u64, Claim)>,
}

struct Track {
    /// All its exports of earlier epochs have arrived.
    epoch: u64,
    /// Each with its epoch.
    exports: VecDeque<(u64, Clauses)>,
    /// The tick at which it leaves the team. What it may have done after that does not count.
    end: u64,
    is_running: bool,
}

impl Lockstep {
    /// The lanes with these `indices` begin at the job's tick `start`.
    pub(crate) fn new((pace, start): (Pace, u64), indices: &[usize]) -> Self {
        let epoch = pace.epoch(start);
        let track = || Track { epoch, exports: VecDeque::new(), end: u64::MAX, is_running: true };
        let tracks = indices.iter().map(|&index| (index, track())).collect();
        let (partial, buffers, answers) = Default::default();
        Self { pace, first_epoch: epoch, epoch, partial, tracks, buffers, answers }
    }

    pub(crate) fn offer(&mut self, lane: usize, clauses: Clauses) {
        self.update(lane, |track| track.exports.push_back((track.epoch, clauses)));
    }

    pub(crate) fn enter(&mut self, lane: usize, epoch: u64) {
        self.update(lane, |track| track.epoch = epoch);
    }

    /// The lane has stopped, with an answer or past its limit.
    pub(crate) fn finish(&mut self, lane: usize, answer: Option<(u64, Claim)>) {
        self.update(lane, |track| track.is_running = false);
        self.answers.extend(answer);
    }

    pub(crate) fn end_at(&mut self, lane: usize, ticks: u64) {
        self.update(lane, |track| track.end = ticks);
    }

    /// Nobody waits for the lane any more.
    pub(crate) fn forget(&mut self, lane: usize) {
        self.tracks.remove(&lane);
    }

    pub(crate) fn receive(&mut self, from: usize, bytes: Vec<u8>) {
        self.buffers.entry(from).or_default().push_back(bytes);
    }

    pub(crate) fn is_running(&self) -> bool {
        self.tracks.values().any(|track| track.is_running)
    }

    /// The epoch of the slowest lane that has yet to reach its end.
    pub(crate) fn slowest(&self) -> Option<u64> {
        let counts = |track: &&Track| track.epoch < self.pace.epoch(track.end);
        self.tracks.values().filter(counts).map(|track| track.epoch).min()
    }

    /// Takes the answers of at most `ticks` ticks that count.
    pub(crate) fn take_answers(&mut self, ticks: u64) -> impl Iterator<Item = (u64, Claim)> {
        let due = self.answers.extract_if(.., move |answer| answer.0 <= ticks);
        due.filter(|(ticks, claim)| {
            self.tracks.get(&claim.lane.into()).is_none_or(|track| *ticks <= track.end)
        })
    }

    /// Merges the next epoch if it is before `slowest` and the buffers that it needs are here.
    /// `messages` gets those to send. An error names the rank whose buffer is damaged.
    pub(crate) fn merge(
        &mut self,
        slowest: u64,
        exchange: Option<&mut Exchange>,
        messages: &mut Vec<(usize, Vec<u8>)>,
    ) -> Result<Option<Merged>, (usize, Corrupt)> {
        if self.epoch >= slowest {
            return Ok(None);
        }
        let Some(exchange) = exchange else {
            self.epoch += 1;
            return Ok(Some(Merged::default()));
        };
        let now = self.pace.span(self.epoch + 1 - self.first_epoch);
        let mut add = |merged: &mut Merged, step: Step| {
            messages.extend(step.messages);
            merged.deliveries.extend((!step.delivery.is_empty()).then(|| Arc::new(step.delivery)));
        };
        let mut merged = self.partial.take().unwrap_or_else(|| {
            let mut merged = Merged::default();
            self.pass_offers(exchange);
            add(&mut merged, exchange.tick_with_round(now));
            merged
        });
        while let Some(from) = exchange.awaited(now) {
            let Some(bytes) = self.buffers.get_mut(&from).and_then(VecDeque::pop_front) else {
                self.partial = Some(merged);
                return Ok(None);
            };
            add(&mut merged, exchange.receive(from, &bytes, now).map_err(|why| (from, why))?);
        }
        self.epoch += 1;
        let (export_limit, meetings) = (exchange.export_limit(), exchange.epoch());
        Ok(Some(Merged { export_limit, meetings, ..merged }))
    }

    fn pass_offers(&mut self, exchange: &mut Exchange) {
        for (&lane, track) in &mut self.tracks {
            while track.exports.front().is_some_and(|&(epoch, _)| epoch <= self.epoch) {
                let counts = |(epoch, _): &(u64, _)| *epoch < self.pace.epoch(track.end);
                if let Some((_, clauses)) = track.exports.pop_front().filter(counts) {
                    exchange.offer(lane, &clauses);
                }
            }
        }
    }

    fn update(&mut self, lane: usize, change: impl FnOnce(&mut Track)) {
        self.tracks.get_mut(&lane).map(change).unwrap_or_default();
    }
}
