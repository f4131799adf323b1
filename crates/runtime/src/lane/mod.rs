//! One lane: an engine's thread, and the way from it to its checker and back.
//!
//! ```text
//! engine ─► ring of batches ─► writer ─► pipe ─► checker ─► pipe ─► reader ─► events
//! ```
//! Each stage waits only for the next, and the reader waits for nobody but the checker, so a full
//! ring or pipe slows the engine down and can never deadlock. In an incremental job the engine's
//! thread works the pipes itself.

mod board;
mod desk;
mod direct;
mod feedback;
mod pacer;
mod port;
mod ring;
mod stream;

pub(crate) use board::{Board, Increment};
pub(crate) use pacer::Merged;

use crate::Failure;
use crate::event::{self, Event, Side, SignedFormula};
use crate::failure::Halt;
use crate::pace::Pace;
use crate::tools::Connection;
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use nix::sys::signal::{SigSet, Signal};
use pacer::{Cue, Pacer};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;
use vouchsat_engine::{Engine, Statistics, Variant};
use vouchsat_proof::Log;
use vouchsat_sharing::{Delivery, MAX_LENGTH};

/// Deliveries that wait for a busy engine: several seconds' worth. Later ones pass it by.
const INBOX: usize = 4096;

/// What a lane's threads and the coordinating thread share.
#[derive(Default)]
pub(crate) struct Gauges {
    pub(crate) stop: AtomicBool,
    pub(crate) export_limit: AtomicUsize,
    /// In a deterministic job, the job's tick that the lane is at, and the one past which it stops.
    pub(crate) ticks: AtomicU64,
    tick_limit: AtomicU64,
    pub(crate) conflicts: AtomicU64,
    pub(crate) checked: AtomicU64,
    pub(crate) imported: AtomicU64,
    pub(crate) statistics: Mutex<Statistics>,
}

#[derive(Clone)]
pub(crate) struct Setup {
    /// The lane's place in its rank.
    pub(crate) index: usize,
    /// Its number in the job.
    pub(crate) number: u32,
    pub(crate) side: Side,
    pub(crate) formula: Arc<SignedFormula>,
    pub(crate) sharing: bool,
    /// How long an export may wait for its batch to fill.
    pub(crate) export_delay: Duration,
    /// In a deterministic job, its pace and the tick at which the lane begins.
    pub(crate) timing: Option<(Pace, u64)>,
    pub(crate) wants_statistics: bool,
    pub(crate) log: Option<Arc<Log>>,
    /// Whether its checker still needs the formula.
    pub(crate) must_load: bool,
}

/// The coordinating thread's end of a lane. Dropping it stops the lane.
pub(crate) struct Handle {
    pub(crate) index: usize,
    /// Whether its engine has returned.
    pub(crate) has_left: bool,
    /// Whether it is to leave once it has caught up with presolve.
    pub(crate) is_moving: bool,
    pub(crate) gauges: Arc<Gauges>,
    inbox: Sender<Arc<Delivery>>,
    cues: Sender<Cue>,
    /// In an incremental job, where it sleeps between queries.
    thread: Option<JoinHandle<()>>,
}

impl Handle {
    pub(crate) fn start(
        setup: Setup,
        engine: Arc<dyn Engine>,
        variant: Variant,
        checker: Option<Connection>,
        events: &Sender<Event>,
    ) -> Result<Self, Failure> {
        let (handle, deliveries, heard) = Self::new(&setup);
        let gauges = Arc::clone(&handle.gauges);
        let pacer =
            setup.timing.map(|it| Pacer::new(it, heard, handle.inbox.clone(), Arc::clone(&gauges)));
        let stream = checker.map(|checker| stream::Stream::start(&setup, checker, &gauges, events));
        let (name, formula) = (format!("lane {}", setup.index), Arc::clone(&setup.formula));
        let mut variant = Some(variant);
        let mut port =
            port::Port::new(setup, stream.transpose()?, pacer, deliveries, gauges, events);
        event::spawn(name, event::ENGINE_STACK, events, move |_| {
            engine.solve(&formula.formula, variant.take().unwrap_or_default(), &mut port);
            port.close();
        })?;
        Ok(handle)
    }

    /// Starts a lane of an incremental job. Its thread calls `connect` for a checker, if it is to
    /// have one.
    pub(crate) fn start_for_queries(
        setup: Setup,
        (engine, variant): (Arc<dyn Engine>, Variant),
        board: Arc<Board>,
        connect: impl Fn() -> Result<Option<Connection>, Halt> + Send + 'static,
        events: &Sender<Event>,
    ) -> Result<Self, Failure> {
        let (mut handle, deliveries, _) = Self::new(&setup);
        let (name, gauges) = (format!("lane {}", setup.index), Arc::clone(&handle.gauges));
        handle.thread = Some(event::spawn(name, event::ENGINE_STACK, events, move |events| {
            // The thread that has started this one may be a host's.
            let _ = SigSet::from(Signal::SIGPIPE).thread_block();
            let stream = match connect() {
                Ok(checker) => {
                    checker.map(|it| stream::Stream::direct(&setup, it, &gauges, events))
                }
                Err(Halt::Failed(failure)) => return drop(events.send(Event::Failed(failure))),
                Err(Halt::Limit(_)) => return,
            };
            let (deliveries, gauges) = (deliveries.clone(), Arc::clone(&gauges));
            let mut port = port::Port::new(setup.clone(), stream, None, deliveries, gauges, events);
            port.desk = Some(desk::Desk::new(Arc::clone(&board), setup.number == 0));
            engine.solve_queries(variant.clone(), &mut port);
            port.close();
        })?);
        Ok(handle)
    }

    /// With the lane's ends of `inbox` and `cues`.
    fn new(setup: &Setup) -> (Self, Receiver<Arc<Delivery>>, Receiver<Cue>) {
        let (export_limit, tick_limit) = ((MAX_LENGTH / 2).into(), u64::MAX.into());
        let gauges = Arc::new(Gauges { export_limit, tick_limit, ..Gauges::default() });
        let (inbox, deliveries) = bounded(if setup.sharing { INBOX } else { 0 });
        let ((cues, heard), (has_left, is_moving, thread)) = (unbounded(), Default::default());
        (
            Self { index: setup.index, has_left, is_moving, gauges, inbox, cues, thread },
            deliveries,
            heard,
        )
    }

    pub(crate) fn deliver(&self, delivery: &Arc<Delivery>) {
        let _ = self.inbox.try_send(Arc::clone(delivery));
    }

    /// In a deterministic job, hands over the next epoch.
    pub(crate) fn cue(&self, merged: &Arc<Merged>) {
        let _ = self.cues.send(Cue::Merged(Arc::clone(merged)));
    }

    /// In a deterministic job, has the lane stop once it is past the job's tick `ticks`.
    pub(crate) fn stop_after(&self, ticks: u64) {
        if self.gauges.tick_limit.fetch_min(ticks, Relaxed) > ticks {
            let _ = self.cues.send(Cue::Look);
        }
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.gauges.stop.load(Relaxed)
    }

    pub(crate) fn stop(&self) {
        self.gauges.stop.store(true, Relaxed);
        let _ = self.cues.send(Cue::Look);
        self.wake();
    }

    /// In an incremental job, has the lane look at the board.
    pub(crate) fn wake(&self) {
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }

    /// In an incremental job, waits until the stopped lane's thread has ended.
    pub(crate) fn join(mut self) {
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.stop();
    }
}
