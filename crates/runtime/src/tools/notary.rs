//! The trusted parser in an incremental job. It holds the user's clauses and assumptions, and gives
//! a query's certificate for a model, or for a refutation that a checker has signed.

use super::child::Child;
use super::line::{Cut, Line};
use super::parser::{self, Parser, ROLE};
use super::pipes::{self, Connection, Peer};
use crate::event::{Finding, SignedFormula};
use crate::failure::Halt;
use crate::{Failure, Job, Limit};
use nix::fcntl::OFlag;
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::time::Duration;
use vouchsat_protocol::record::{self, CLAUSES, END, MODEL, NEXT, QUERY, REFUTATION};
use vouchsat_protocol::{Literal, Signature, directive::Literals};

/// A record's tag and length.
const HEAD: usize = 9;

/// A part of an iCNF file.
pub(crate) enum Part {
    /// They may end inside a clause.
    Clauses(Vec<Literal>),
    Query(Vec<Literal>),
    End,
}

pub(crate) struct Notary {
    child: Child,
    line: Line,
    /// Requests, of which the first `written` bytes have left.
    outbox: Vec<u8>,
    written: usize,
    /// Whether it reads the clauses and assumptions by itself.
    has_file: bool,
    /// Keeps a write from raising SIGPIPE, as the writing thread may be a host's.
    _reader: Option<File>,
}

impl Notary {
    /// For a parser that has found an iCNF file.
    pub(crate) fn of(parser: Parser, from: File) -> Self {
        let (child, to) = parser.into_parts();
        Self::new(child, Connection { to, from }, true, None)
    }

    /// Starts a parser that is told the clauses and assumptions, and dies with the calling thread.
    /// The formula is the empty one.
    pub(crate) fn start(job: &Job) -> Result<(Self, SignedFormula), Halt> {
        let mut command = parser::command(job);
        // An interrupt from the terminal is the host's to handle, and the solver must outlive it.
        command.process_group(0);
        let (mut child, named, mut pipes, run_key) = parser::spawn(job, command, Stdio::null())?;
        let [path, _] = named.paths("");
        let reader = File::options().read(true).custom_flags(OFlag::O_NONBLOCK.bits()).open(path);
        let reader = reader.map_err(|error| Failure::temporary_folder(&error))?;
        Peer { child: &mut child, role: ROLE, job }.await_output(&pipes.from)?;
        let greeting = pipes.from.read_exact(&mut [0; 8]).ok();
        let empty = greeting.and_then(|()| parser::read_empty(&pipes.from, run_key.map(|it| it.0)));
        let empty = empty.ok_or_else(|| child.obituary(ROLE))?;
        Ok((Self::new(child, pipes, false, Some(reader)), empty))
    }

    fn new(child: Child, pipes: Connection, has_file: bool, _reader: Option<File>) -> Self {
        pipes::widen(&pipes.to);
        Self { child, line: Line::new(pipes), outbox: Vec::new(), written: 0, has_file, _reader }
    }

    pub(crate) fn pid(&self) -> u32 {
        self.child.pid()
    }

    pub(crate) fn check_alive(&mut self) -> Result<(), Failure> {
        if self.child.has_ended() { Err(self.child.obituary(ROLE)) } else { Ok(()) }
    }

    /// Has it read up to the file's next query, which then comes from `next_part`.
    pub(crate) fn read_on(&mut self, job: &Job) -> Result<(), Halt> {
        self.queue(NEXT, &[]);
        self.flush(job).map_err(|Cut| self.explain(job, None))
    }

    /// Waits for a few milliseconds at most.
    pub(crate) fn next_part(&mut self, job: &Job) -> Result<Option<Part>, Halt> {
        if self.whole_record().is_none() {
            self.line.listen().map_err(|Cut| self.explain(job, None))?;
        }
        let Some(end) = self.whole_record() else { return Ok(None) };
        let record = &self.line.received[..end];
        let literals = Literals(record[HEAD..].as_chunks().0).iter().collect();
        let part = match record[0] {
            CLAUSES => Part::Clauses(literals),
            QUERY => Part::Query(literals),
            END => Part::End,
            _ => {
                return Err(
                    Failure::system("the parser is of another version; install again").into()
                );
            }
        };
        self.line.received.drain(..end);
        Ok(Some(part))
    }

    /// Passes clauses on, unless they have come from its file. They leave with `pump` or `certify`.
    pub(crate) fn add(&mut self, literals: &[Literal]) {
        if !self.has_file {
            self.queue(CLAUSES, bytemuck::cast_slice(literals));
        }
    }

    /// Sends what it can without waiting. A parser that is gone is noticed by `certify`.
    pub(crate) fn pump(&mut self) {
        if self.written < self.outbox.len() {
            self.written += self.line.offer(&self.outbox[self.written..]).unwrap_or(0);
        }
    }

    /// Has what the lane `origin` has found checked against the user's query.
    pub(crate) fn certify(
        &mut self,
        job: &Job,
        assumptions: &[Literal],
        finding: &Finding,
        origin: &dyn std::fmt::Display,
    ) -> Result<Signature, Halt> {
        if !self.has_file {
            self.queue(QUERY, bytemuck::cast_slice(assumptions));
        }
        match finding {
            Finding::Model(model) => self.queue(MODEL, bytemuck::cast_slice(model)),
            Finding::Refutation { signature, failed } => {
                self.queue(REFUTATION, &[signature, bytemuck::cast_slice(failed)].concat());
            }
        }
        let mut certificate = Signature::default();
        let length = certificate.0.len();
        (self.flush(job).and_then(|()| self.line.expect(length, || job.is_cancelled())))
            .map_err(|Cut| self.explain(job, Some(origin)))?;
        certificate.0.copy_from_slice(self.line.received.drain(..length).as_slice());
        Ok(certificate)
    }

    fn whole_record(&self) -> Option<usize> {
        let [_, length @ ..] = *self.line.received.first_chunk::<HEAD>()?;
        HEAD.checked_add(usize::from_le_bytes(length))
            .filter(|&end| end <= self.line.received.len())
    }

    fn queue(&mut self, tag: u8, bytes: &[u8]) {
        record::send(&mut self.outbox, tag, bytes).expect("memory takes every write");
    }

    fn flush(&mut self, job: &Job) -> Result<(), Cut> {
        self.line.send(&self.outbox[self.written..], || job.is_cancelled())?;
        self.outbox.clear();
        self.outbox.shrink_to(1 << 20);
        self.written = 0;
        Ok(())
    }

    /// A cancelled job stays so, and nobody will miss the answer that was not awaited.
    fn explain(&mut self, job: &Job, origin: Option<&dyn std::fmt::Display>) -> Halt {
        if job.is_cancelled() {
            return Halt::Limit(Limit::Interrupt);
        }
        self.child.ends_within(Duration::from_millis(200));
        let refusal = origin.and_then(|origin| Some((origin, self.child.take_line("refused: ")?)));
        Halt::Failed(match refusal {
            Some((origin, why)) => parser::refusal(origin, &why),
            None => self.child.obituary(ROLE),
        })
    }
}
