//! A lane's end of the lockstep in a deterministic job. All that its engine learns of other lanes
//! changes here, on its own thread, and only when its ticks cross into a new epoch.

use super::Gauges;
use crate::pace::Pace;
use crossbeam_channel::{Receiver, Sender};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use vouchsat_proof::Place;
use vouchsat_sharing::Delivery;

/// What came of the exports of one epoch.
#[derive(Default)]
pub(crate) struct Merged {
    pub(crate) deliveries: Vec<Arc<Delivery>>,
    pub(crate) export_limit: usize,
    /// As `Exchange::epoch`: how often the ranks have met.
    pub(crate) meetings: u32,
}

pub(super) enum Cue {
    /// One for each epoch, in their order.
    Merged(Arc<Merged>),
    /// The lane may have been stopped, or given a lower limit.
    Look,
}

pub(super) struct Pacer {
    pace: Pace,
    /// The job's ticks when the lane began.
    start: u64,
    epoch: u64,
    /// The first epoch whose merge the lane has yet to take.
    awaited: u64,
    meetings: u32,
    cues: Receiver<Cue>,
    inbox: Sender<Arc<Delivery>>,
    gauges: Arc<Gauges>,
}

impl Pacer {
    pub(super) fn new(
        (pace, start): (Pace, u64),
        cues: Receiver<Cue>,
        inbox: Sender<Arc<Delivery>>,
        gauges: Arc<Gauges>,
    ) -> Self {
        let epoch = pace.epoch(start);
        Self { pace, start, epoch, awaited: epoch, meetings: 0, cues, inbox, gauges }
    }

    /// Takes the engine's ticks. If they are in a new epoch, returns that.
    pub(super) fn advance(&mut self, ticks: u64) -> Option<u64> {
        self.gauges.ticks.store(self.start + ticks, Relaxed);
        let epoch = self.pace.epoch(self.start + ticks);
        (std::mem::replace(&mut self.epoch, epoch) < epoch).then_some(epoch)
    }

    /// Waits for the merges that are due in this epoch. Returns false if the lane is to stop.
    pub(super) fn catch_up(&mut self) -> bool {
        let Gauges { stop, ticks, tick_limit, export_limit, .. } = &*self.gauges;
        loop {
            if stop.load(Relaxed) || ticks.load(Relaxed) > tick_limit.load(Relaxed) {
                return false;
            } else if self.awaited + self.pace.epoch_delay > self.epoch {
                return true;
            }
            match self.cues.recv() {
                Ok(Cue::Merged(merged)) => {
                    // This thread both fills and empties the inbox, so what overflows repeats too.
                    for delivery in &merged.deliveries {
                        let _ = self.inbox.try_send(Arc::clone(delivery));
                    }
                    export_limit.store(merged.export_limit, Relaxed);
                    (self.awaited, self.meetings) = (self.awaited + 1, merged.meetings);
                }
                Ok(Cue::Look) => {}
                Err(_) => return false,
            }
        }
    }

    /// Where the lane's next steps belong in the proof.
    pub(super) fn place(&self) -> Place {
        Place { turn: self.epoch, epoch: self.meetings }
    }
}
