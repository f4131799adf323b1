//! A child process that ends with its handle, and whose last words can be read.

use crate::Failure;
use nix::sys::memfd::{MFdFlags, memfd_create};
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::{ChildStdin, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use vouchsat_protocol::tool::printable;

pub(crate) struct Child {
    process: std::process::Child,
    /// Its standard output and error: a file in memory, so that it never waits for a reader.
    output: File,
}

/// `-name=path`.
pub(crate) fn flag(name: &str, path: &Path) -> OsString {
    [format!("-{name}=").as_ref(), path.as_os_str()].into_iter().collect()
}

/// A command for one of our trusted programs. It dies with the calling thread.
pub(crate) fn trusted(folder: &Path, name: &str) -> Command {
    let mut command = Command::new(folder.join(name));
    command.arg(format!("-parent={}", std::process::id()));
    command
}

impl Child {
    /// Nothing runs between fork and exec, so the standard library uses `posix_spawn`, which is
    /// safe after `MPI_Init`.
    pub(crate) fn spawn(mut command: Command, stdin: Stdio) -> Result<Self, Failure> {
        command.stdin(stdin);
        let mut start = || -> io::Result<Self> {
            let output = File::from(memfd_create(c"vouchsat", MFdFlags::MFD_CLOEXEC)?);
            // Forked checkers write at once, and must not overwrite each other.
            super::pipes::set_flags(&output, nix::fcntl::OFlag::O_APPEND)?;
            command.stdout(output.try_clone()?).stderr(output.try_clone()?);
            Ok(Self { process: command.spawn()?, output })
        };
        start().map_err(|error| {
            let action = format!("start {}", printable(command.get_program().as_ref()));
            Failure::io(action, &error, "all vouchsat programs must be installed in one folder")
        })
    }

    pub(crate) fn pid(&self) -> u32 {
        self.process.id()
    }

    pub(crate) fn take_stdin(&mut self) -> Option<ChildStdin> {
        self.process.stdin.take()
    }

    pub(crate) fn has_ended(&mut self) -> bool {
        self.wait(Duration::ZERO).is_some()
    }

    pub(crate) fn wait(&mut self, patience: Duration) -> Option<ExitStatus> {
        let start = Instant::now();
        loop {
            match self.process.try_wait() {
                Ok(None) if start.elapsed() < patience => {
                    std::thread::sleep(Duration::from_micros(100).max(start.elapsed() / 8));
                }
                status => return status.ok().flatten(),
            }
        }
    }

    /// The start of what it has written so far.
    pub(crate) fn output(&self) -> String {
        let length = self.output.metadata().map_or(0, |found| found.len());
        let mut bytes = vec![0; length.min(1 << 20) as usize];
        let count = self.output.read_at(&mut bytes, 0).unwrap_or(0);
        String::from_utf8_lossy(&bytes[..count]).into_owned()
    }

    /// Why it ended early, in its own words if it had any.
    pub(crate) fn obituary(&mut self, role: &str) -> Failure {
        let status = self.wait(Duration::from_millis(200));
        match (status, self.output().lines().last()) {
            (Some(status), Some(words)) if status.code() == Some(1) => Failure::system(words),
            (Some(status), _) => unexpected_end(role, &format!(" ({status})")),
            (None, _) => unexpected_end(role, ""),
        }
    }
}

pub(crate) fn unexpected_end(role: &str, detail: &str) -> Failure {
    Failure::system(format!(
        "{role} ended unexpectedly{detail}; if the system killed it for lack of memory, lower \
         --threads or set --memory-limit"
    ))
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
