//! Both pipes to a child process, worked by one thread. It takes in what the child says whenever it
//! waits, so neither side can stall the other.

use super::pipes::{Connection, set_flags};
use crate::spin::spin_until;
use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use std::io::{ErrorKind, Read, Write};
use std::os::fd::AsFd;

/// The longest wait before the caller is asked whether to go on, in milliseconds.
const GLANCE: u8 = 10;

/// The child has closed its pipes, or the wait for it was given up.
pub(crate) struct Cut;

pub(crate) struct Line {
    pipes: Connection,
    /// What has come and has not been taken.
    pub(crate) received: Vec<u8>,
    scratch: Box<[u8]>,
    /// Whether the child has spoken, or been spoken to, since it last kept us waiting.
    is_lively: bool,
}

impl Line {
    pub(crate) fn new(pipes: Connection) -> Self {
        // This cannot fail for an open pipe.
        let _ = [&pipes.to, &pipes.from].map(|pipe| set_flags(pipe, OFlag::O_NONBLOCK));
        Self { pipes, received: Vec::new(), scratch: vec![0; 1 << 16].into(), is_lively: true }
    }

    /// Writes as much as the pipe has room for, and returns how much that was.
    pub(crate) fn offer(&mut self, bytes: &[u8]) -> Result<usize, Cut> {
        self.is_lively = true;
        match self.pipes.to.write(bytes) {
            Err(error) if is_passing(error.kind()) => Ok(0),
            written => written.map_err(|_| Cut),
        }
    }

    pub(crate) fn send(
        &mut self,
        mut bytes: &[u8],
        gives_up: impl Fn() -> bool,
    ) -> Result<(), Cut> {
        loop {
            bytes = &bytes[self.offer(bytes)?..];
            if bytes.is_empty() {
                return Ok(());
            } else if gives_up() {
                return Err(Cut);
            }
            self.wait(PollFlags::POLLOUT)?;
        }
    }

    /// Waits until `received` has `count` bytes.
    pub(crate) fn expect(&mut self, count: usize, gives_up: impl Fn() -> bool) -> Result<(), Cut> {
        while self.received.len() < count {
            if gives_up() {
                return Err(Cut);
            }
            self.listen()?;
        }
        Ok(())
    }

    /// Takes in what comes first, within a few milliseconds.
    pub(crate) fn listen(&mut self) -> Result<(), Cut> {
        let mut has_read = Ok(false);
        if self.is_lively {
            spin_until(|| {
                has_read = self.read();
                !matches!(has_read, Ok(false))
            });
        }
        self.is_lively = has_read?;
        if self.is_lively { Ok(()) } else { self.wait(PollFlags::empty()) }
    }

    /// Takes in what has come, and returns whether anything has.
    pub(crate) fn read(&mut self) -> Result<bool, Cut> {
        match self.pipes.from.read(&mut self.scratch) {
            Ok(count @ 1..) => self.received.extend(&self.scratch[..count]),
            Err(error) if is_passing(error.kind()) => return Ok(false),
            _ => return Err(Cut),
        }
        Ok(true)
    }

    fn wait(&mut self, to_write: PollFlags) -> Result<(), Cut> {
        let Connection { to, from } = &self.pipes;
        let mut ends =
            [PollFd::new(from.as_fd(), PollFlags::POLLIN), PollFd::new(to.as_fd(), to_write)];
        let watched = if to_write.is_empty() { 1 } else { 2 };
        let is_ready = poll(&mut ends[..watched], GLANCE).is_ok() && ends[0].any() != Some(false);
        if is_ready { self.read().map(drop) } else { Ok(()) }
    }
}

fn is_passing(error: ErrorKind) -> bool {
    matches!(error, ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
