//! The transport over MPI. Not trusted. It is a crate of its own so that no library links MPI.
//!
//! One thread makes every MPI call, from `MPI_Init` to `MPI_Finalize`. It polls and sleeps, since
//! blocking calls spin on a core that a lane needs. It also keeps watch over its neighbours in the
//! tree, since MPI waits for ever for a host that has been cut off.
#![cfg(feature = "mpi")]
#![allow(unsafe_code)]

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, unbounded};
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use std::collections::VecDeque;
use std::thread;
use std::time::{Duration, Instant};
use vouchsat_sharing::Tree;
use vouchsat_sharing::transport::{Message, Transport};

/// Above every `Message::tag`.
const HEARTBEAT: i32 = 256;
const SHORTEST_SLEEP: Duration = Duration::from_micros(50);
const LONGEST_SLEEP: Duration = Duration::from_millis(2);

/// `MPI_Finalize` of MPICH 4.0 can hang over TCP. All is said by then, so the process ends anyway.
const FINALIZE_PATIENCE: Duration = Duration::from_secs(10);

/// `send` waits while this many bytes are on their way, which bounds the memory of a broadcast.
const MAX_IN_FLIGHT: usize = 32 << 20;

/// A message this long moves only while both sides keep calling MPI.
const BULK: usize = 1 << 16;

/// The first line of what the MPI library says about itself.
pub fn library_version() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let line = text.split([',', '\n', '\0']).next().unwrap_or_default();
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// This process's rank. Dropping it waits for all ranks, and finalizes MPI.
pub struct Mpi {
    tree: Tree,
    outbox: Option<Sender<Message>>,
    inbox: Receiver<Message>,
    /// Gets a message when all ranks are done, and closes when MPI is finalized.
    ending: Receiver<()>,
}

impl Mpi {
    /// Initializes MPI. A neighbour that is silent for longer than rank 0's `patience` ends this
    /// process, upon which the launcher ends the job.
    pub fn connect(patience: Duration) -> Option<Self> {
        let (outbox, outgoing) = bounded(4);
        let (incoming, inbox) = unbounded();
        let ((announce, place), (drained, ending)) = (bounded(1), bounded(1));
        let pump = thread::Builder::new().name("mpi".into()).spawn(move || {
            if let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) {
                let pump = Pump::new(universe.world(), incoming, patience);
                let _ = announce.send(pump.tree);
                pump.run(&outgoing);
                let _ = drained.send(());
            }
        });
        pump.ok()?;
        Some(Self { tree: place.recv().ok()?, outbox: Some(outbox), inbox, ending })
    }
}

impl Transport for Mpi {
    fn tree(&self) -> Tree {
        self.tree
    }

    fn send(&self, message: Message) {
        let sent = self.outbox.as_ref().is_some_and(|outbox| outbox.send(message).is_ok());
        assert!(sent, "the MPI thread has ended");
    }

    fn inbox(&self) -> &Receiver<Message> {
        &self.inbox
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        self.outbox = None;
        // After a panic the other ranks would never come; ending without MPI makes the launcher
        // end them.
        if !thread::panicking() && self.ending.recv().is_ok() {
            let _ = self.ending.recv_timeout(FINALIZE_PATIENCE);
        }
    }
}

/// A message whose bytes belong to MPI until its request completes.
struct Transfer {
    request: Option<Request<'static, [u8]>>,
    message: Message,
    heartbeat: bool,
}

impl Transfer {
    fn start(
        mut message: Message,
        heartbeat: bool,
        begin: impl FnOnce(&'static mut [u8]) -> Request<'static, [u8]>,
    ) -> Self {
        // Open MPI reads the address of an empty Rust slice as MPI_IN_PLACE.
        message.bytes.reserve(1);
        let (start, length) = (message.bytes.as_mut_ptr(), message.bytes.len());
        // SAFETY: the allocation does not move with its `Vec`, and is neither touched nor freed
        // until `is_done`: the pump drops no transfer before that.
        let bytes = unsafe { std::slice::from_raw_parts_mut(start, length) };
        Self { request: Some(begin(bytes)), message, heartbeat }
    }

    fn is_done(&mut self) -> bool {
        self.request = self.request.take().and_then(|request| request.test().err());
        self.request.is_none()
    }
}

struct Pump {
    world: SimpleCommunicator,
    tree: Tree,
    incoming: Sender<Message>,
    sending: Vec<Transfer>,
    receiving: VecDeque<Transfer>,
    patience: Duration,
    /// The neighbours in the tree, and when each was last heard.
    neighbours: Vec<(usize, Instant)>,
    last_beat: Instant,
    last_watch: Instant,
}

impl Pump {
    fn new(world: SimpleCommunicator, incoming: Sender<Message>, patience: Duration) -> Self {
        let tree = Tree { rank: world.rank() as usize, ranks: world.size() as usize };
        // A launcher need not pass the environment to other hosts, so all go by rank 0.
        let mut nanoseconds = u64::try_from(patience.as_nanos()).unwrap_or(u64::MAX);
        world.process_at_rank(0).broadcast_into(&mut nanoseconds);
        let (patience, now) = (Duration::from_nanos(nanoseconds), Instant::now());
        let neighbours = tree.children().chain(tree.parent()).map(|rank| (rank, now)).collect();
        let (sending, receiving) = (Vec::new(), VecDeque::new());
        Self {
            world,
            tree,
            incoming,
            sending,
            receiving,
            patience,
            neighbours,
            last_beat: now,
            last_watch: now,
        }
    }

    fn run(mut self, outgoing: &Receiver<Message>) {
        let mut sleep = SHORTEST_SLEEP;
        loop {
            let mut transfers = self.sending.iter().chain(&self.receiving);
            let bulk = transfers.any(|transfer| transfer.message.bytes.len() > BULK);
            sleep =
                if self.progress() || bulk { SHORTEST_SLEEP } else { LONGEST_SLEEP.min(2 * sleep) };
            self.beat();
            let in_flight: usize = self.sending.iter().map(|sent| sent.message.bytes.len()).sum();
            if in_flight > MAX_IN_FLIGHT {
                thread::sleep(sleep);
                continue;
            }
            match outgoing.recv_timeout(sleep) {
                Ok(message) => self.send(message, false),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return self.drain(),
            }
        }
    }

    /// Sends are synchronous, so once every rank has completed its own and passed the barrier, no
    /// message is left unmatched.
    fn drain(&mut self) {
        self.pump_until(|pump| pump.sending.is_empty());
        let mut barrier = Some(self.world.immediate_barrier());
        self.pump_until(|pump| {
            barrier = barrier.take().and_then(|request| request.test().err());
            barrier.is_none() && pump.receiving.is_empty()
        });
    }

    fn pump_until(&mut self, mut done: impl FnMut(&Self) -> bool) {
        while !done(self) {
            self.progress();
            thread::sleep(4 * SHORTEST_SLEEP);
        }
    }

    fn send(&mut self, message: Message, heartbeat: bool) {
        let receiver = self.world.process_at_rank(message.peer as i32);
        let tag = if heartbeat { HEARTBEAT } else { message.tag.into() };
        self.sending.push(Transfer::start(message, heartbeat, |bytes| {
            receiver.immediate_synchronous_send_with_tag(StaticScope, &*bytes, tag)
        }));
    }

    /// Moves transfers on, and returns whether a message has arrived.
    fn progress(&mut self) -> bool {
        self.sending.retain_mut(|transfer| !transfer.is_done());
        while let Some((matched, status)) = self.world.any_process().immediate_matched_probe() {
            let length = status.count(<u8 as mpi::traits::Equivalence>::equivalent_datatype());
            let (peer, tag) = (status.source_rank() as usize, status.tag());
            let message = Message { peer, tag: tag as u8, bytes: vec![0; length as usize] };
            self.receiving.push_back(Transfer::start(message, tag == HEARTBEAT, |bytes| {
                matched.immediate_matched_receive_into(StaticScope, bytes)
            }));
        }
        let mut arrived = false;
        while self.receiving.front_mut().is_some_and(Transfer::is_done) {
            let Some(Transfer { message, heartbeat, .. }) = self.receiving.pop_front() else {
                break;
            };
            for (_, heard) in self.neighbours.iter_mut().filter(|(rank, _)| *rank == message.peer) {
                *heard = Instant::now();
            }
            arrived |= !heartbeat && self.incoming.send(message).is_ok();
        }
        self.watch();
        arrived
    }

    fn beat(&mut self) {
        if self.last_beat.elapsed() > beat_interval(self.patience) {
            self.last_beat = Instant::now();
            for (peer, _) in self.neighbours.clone() {
                self.send(Message { peer, tag: 0, bytes: Vec::new() }, true);
            }
        }
    }

    fn watch(&mut self) {
        // After this process was suspended, as whole jobs are, silence says nothing.
        let now = Instant::now();
        if now - std::mem::replace(&mut self.last_watch, now) > self.patience / 2 {
            self.neighbours.iter_mut().for_each(|(_, heard)| *heard = now);
        }
        if let Some((silent, _)) =
            self.neighbours.iter().find(|(_, at)| at.elapsed() > self.patience)
        {
            vouchsat_protocol::tool::complain(&format!(
                "vouchsat: error: rank {} has heard nothing from rank {silent} for {} s; check \
                 that host and the network, or raise VOUCHSAT_NETWORK_TIMEOUT",
                self.tree.rank,
                self.patience.as_secs_f64(),
            ));
            // `MPI_Abort` waits for the launcher, which may be on the other side of the cut.
            std::process::exit(1);
        }
    }
}

/// Many beats fit in the timeout, and a long timeout does not leave a connection idle.
fn beat_interval(patience: Duration) -> Duration {
    (patience / 20).min(Duration::from_secs(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heartbeats_follow_a_short_timeout_but_not_a_long_one() {
        let milliseconds = |seconds| beat_interval(Duration::from_secs(seconds)).as_millis();
        assert_eq!([2, 60, 86_400].map(milliseconds), [100, 1000, 1000]);
    }
}
