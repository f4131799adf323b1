//! Both pipes to a child process, worked by one thread. It takes in what the child says whenever it
//! waits, so neither side can stall the other.

use super::pipes::{Connection, set_flags};
use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use std::io::{ErrorKind, Read, Write};
use std::os::fd::AsFd;

/// The longest wait before the caller is asked whether to go on, in milliseconds.
pub(crate) const GLANCE: u8 = 10;

/// The child has closed its pipes, or the wait for it was given up.
pub(crate) struct Cut;

pub(crate) struct Line {
    pipes: Connection,
    /// What has come and has not been taken.
    pub(crate) received: Vec<u8>,
    scratch: Box<[u8]>,
}

impl Line {
    pub(crate) fn new(pipes: Connection) -> Self {
        // This cannot fail for an open pipe.
        let _ = [&pipes.to, &pipes.from].map(|pipe| set_flags(pipe, OFlag::O_NONBLOCK));
        Self { pipes, received: Vec::new(), scratch: vec![0; 1 << 16].into() }
    }

    /// Writes as much as the pipe has room for, and returns how much that was.
    pub(crate) fn offer(&mut self, bytes: &[u8]) -> Result<usize, Cut> {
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
            self.wait(GLANCE, PollFlags::POLLOUT)?;
        }
    }

    /// Waits until `received` has `count` bytes.
    pub(crate) fn expect(&mut self, count: usize, gives_up: impl Fn() -> bool) -> Result<(), Cut> {
        while self.received.len() < count {
            if gives_up() {
                return Err(Cut);
            }
            self.listen(GLANCE)?;
        }
        Ok(())
    }

    /// Takes in what comes first within so many milliseconds.
    pub(crate) fn listen(&mut self, patience: u8) -> Result<(), Cut> {
        self.wait(patience, PollFlags::empty())
    }

    fn wait(&mut self, patience: u8, to_write: PollFlags) -> Result<(), Cut> {
        let Connection { to, from } = &self.pipes;
        let mut ends =
            [PollFd::new(from.as_fd(), PollFlags::POLLIN), PollFd::new(to.as_fd(), to_write)];
        let watched = if to_write.is_empty() { 1 } else { 2 };
        if poll(&mut ends[..watched], patience).is_err() || ends[0].any() == Some(false) {
            return Ok(());
        }
        match self.pipes.from.read(&mut self.scratch) {
            Ok(count @ 1..) => self.received.extend(&self.scratch[..count]),
            Err(error) if is_passing(error.kind()) => {}
            _ => return Err(Cut),
        }
        Ok(())
    }
}

fn is_passing(error: ErrorKind) -> bool {
    matches!(error, ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
