//! The way to a checker and back in an incremental job. The engine's own thread writes and reads,
//! since waking a writer and a reader would take longer than most queries.

use super::feedback::{Ledger, Reader};
use crate::event::Trouble;
use crate::tools::{Connection, Cut, Line};
use std::collections::VecDeque;
use vouchsat_protocol::Signature;

pub(super) struct Direct {
    /// Absent after trouble. The job is ending then, and steps are dropped.
    line: Option<Line>,
    /// The batches that await their answers, each with the length of those.
    owed: VecDeque<(Ledger, usize)>,
    reader: Reader,
}

impl Direct {
    pub(super) fn new(checker: Connection, reader: Reader) -> Self {
        Self { line: Some(Line::new(checker)), owed: VecDeque::new(), reader }
    }

    pub(super) fn send(&mut self, bytes: &[u8], ledger: Ledger) {
        if self.line.is_some() {
            let length = ledger.answer_length();
            self.owed.push_back((ledger, length));
            self.work(|line, reader| line.send(bytes, || reader.is_stopped()));
        }
    }

    /// Takes the answers that have come.
    pub(super) fn collect(&mut self) {
        if !self.owed.is_empty() {
            self.work(|line, _| line.read().map(drop));
        }
    }

    /// Waits for all answers, and returns the signature of the refutation among them.
    pub(super) fn settle(&mut self) -> Option<Signature> {
        let length = self.owed.iter().map(|(_, length)| length).sum();
        self.work(|line, reader| line.expect(length, || reader.is_stopped()));
        self.reader.refutation.take()
    }

    /// Does `task`, and then settles each batch whose answers are all there.
    fn work(&mut self, task: impl FnOnce(&mut Line, &Reader) -> Result<(), Cut>) {
        let Some(line) = &mut self.line else { return };
        let done = task(line, &self.reader).map_err(|Cut| Trouble::Gone);
        let mut settled = Ok(());
        while settled.is_ok() && self.owed.front().is_some_and(|owed| owed.1 <= line.received.len())
        {
            let Some((ledger, length)) = self.owed.pop_front() else { break };
            settled =
                self.reader.settle(ledger, &mut line.received.drain(..length).as_slice()).map(drop);
        }
        if let Err(trouble) = settled.and(done) {
            self.reader.report(trouble);
            self.line = None;
        }
    }
}
