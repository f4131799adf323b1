//! The ring buffer between an engine and its writer: one producer, one consumer, and a fixed set
//! of slots that go round. Steps are encoded straight into a slot and written to the pipe from
//! there. Either side sleeps when it has no slot.

use crossbeam_channel::{Receiver, Sender, bounded};

pub(crate) struct End<T> {
    pass: Sender<T>,
    take: Receiver<T>,
}

/// The producer's end, which starts with all `slots` to take, and the consumer's.
pub(crate) fn ring<T: Default>(slots: usize) -> (End<T>, End<T>) {
    // One more, for the slot that the producer brings along.
    let ((to_consumer, full), (to_producer, free)) = (bounded(slots + 1), bounded(slots + 1));
    (0..slots).for_each(|_| drop(to_producer.send(T::default())));
    (End { pass: to_consumer, take: free }, End { pass: to_producer, take: full })
}

impl<T> End<T> {
    /// Waits for the next slot. `None` once the other end is gone and has left none.
    pub(crate) fn take(&self) -> Option<T> {
        self.take.recv().ok()
    }

    /// Hands a slot to the other end, without waiting.
    pub(crate) fn pass(&self, slot: T) {
        let _ = self.pass.send(slot);
    }
}
