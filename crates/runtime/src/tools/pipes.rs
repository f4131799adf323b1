//! Named pipes in a private folder, which exists only until a child has opened them.

use super::child::Child;
use crate::failure::Halt;
use crate::{Failure, Job};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::stat::Mode;
use std::fs::{File, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

/// Room for a whole batch. Linux allows a user 64 MiB of pipes, so this serves 200 lanes.
const PIPE_BYTES: i32 = 256 << 10;

/// Both directions to one child process.
pub(crate) struct Connection {
    pub(crate) to: File,
    pub(crate) from: File,
}

/// Waits for the end of its input, which comes only if this process is killed, and clears up.
const SWEEPER: &str = r#"read _; command -p rm -f -- "$0"/in* "$0"/out*; command -p rmdir -- "$0""#;

pub(crate) struct Pipes {
    folder: TempDir,
    /// Dropped, and so killed, after the folder. Without a shell the job runs all the same.
    _sweeper: Option<Child>,
}

impl Pipes {
    pub(crate) fn new() -> Result<Self, Failure> {
        let mut builder = tempfile::Builder::new();
        builder.prefix("vouchsat-").permissions(Permissions::from_mode(0o700));
        let folder = builder.tempdir().map_err(|error| Failure::temporary_folder(&error))?;
        let mut sweeper = Command::new("/bin/sh");
        // In a group of its own, it outlives a signal to ours.
        sweeper.args(["-c", SWEEPER]).arg(folder.path()).process_group(0);
        Ok(Self { folder, _sweeper: Child::spawn(sweeper, Stdio::piped()).ok() })
    }

    /// The pipes to and from the child. The pair with suffix `.3` is at these paths plus `.3`.
    pub(crate) fn paths(&self, suffix: &str) -> [PathBuf; 2] {
        ["in", "out"].map(|name| self.folder.path().join(format!("{name}{suffix}")))
    }

    /// Makes a pair of pipes and opens the one from the child, so that the child need not wait.
    pub(crate) fn make(&self, suffix: &str) -> Result<File, Failure> {
        let make = || -> io::Result<File> {
            let paths = self.paths(suffix);
            for path in &paths {
                nix::unistd::mkfifo(path, Mode::S_IRUSR | Mode::S_IWUSR)?;
            }
            File::options().read(true).custom_flags(OFlag::O_NONBLOCK.bits()).open(&paths[1])
        };
        make().map_err(|error| Failure::temporary_folder(&error))
    }

    /// Waits until `child` opens the pipe to it. `from` is what `make` returned.
    pub(crate) fn connect(
        &self,
        suffix: &str,
        from: File,
        mut peer: Peer,
    ) -> Result<Connection, Halt> {
        let ([path, _], start) = (self.paths(suffix), Instant::now());
        let to = loop {
            match File::options().write(true).custom_flags(OFlag::O_NONBLOCK.bits()).open(&path) {
                Err(error) if error.raw_os_error() == Some(Errno::ENXIO as i32) => {
                    peer.check(start)?;
                    std::thread::sleep(
                        Duration::from_micros(50)
                            .max(start.elapsed() / 8)
                            .min(Duration::from_millis(10)),
                    );
                }
                opened => break opened.map_err(|error| Failure::temporary_folder(&error))?,
            }
        };
        for pipe in [&to, &from] {
            set_flags(pipe, OFlag::empty()).map_err(|error| Failure::temporary_folder(&error))?;
        }
        Ok(Connection { to, from })
    }
}

/// A child that is starting up, and what may end the wait for it.
pub(crate) struct Peer<'a> {
    pub(crate) child: &'a mut Child,
    pub(crate) role: &'a str,
    pub(crate) job: &'a Job,
}

impl Peer<'_> {
    /// Waits until the child has written to `pipe` or closed it.
    pub(crate) fn await_output(&mut self, pipe: &File) -> Result<(), Halt> {
        let start = Instant::now();
        while !matches!(poll(&mut [PollFd::new(pipe.as_fd(), PollFlags::POLLIN)], 10u8), Ok(1..)) {
            self.check(start)?;
        }
        Ok(())
    }

    fn check(&mut self, since: Instant) -> Result<(), Halt> {
        if self.child.has_ended() {
            return Err(self.child.obituary(self.role).into());
        }
        if since.elapsed() > Duration::from_secs(60) {
            let text = format!("{} does not answer; it must follow docs/protocol.md", self.role);
            return Err(Failure::system(text).into());
        }
        Halt::check(self.job)
    }
}

/// Lets `pipe` hold a whole batch. A smaller pipe only costs a few more context switches.
pub(crate) fn widen(pipe: &File) {
    let _ = fcntl(pipe, FcntlArg::F_SETPIPE_SZ(PIPE_BYTES));
}

pub(crate) fn set_flags(file: &File, flags: OFlag) -> io::Result<()> {
    Ok(fcntl(file, FcntlArg::F_SETFL(flags)).map(drop)?)
}
