//! The trusted parser: it reads the formula for rank 0, and stays to confirm the answer.

use super::child::{self, Child, flag};
use super::pipes::{self, Connection, Peer, Pipes};
use super::run_key;
use crate::event::RunKey;
use crate::event::{self, Event, PIPE_STACK, SignedFormula};
use crate::failure::Halt;
use crate::{Failure, Input, Job, Limit};
use crossbeam_channel::Sender;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use vouchsat_engine::{Answer, Formula};
use vouchsat_protocol::{Literal, Signature, Verdict};

pub(super) const ROLE: &str = "the parser";

pub(crate) struct Parser {
    child: Child,
    claim: File,
    /// Why the key is for this run alone, if it is.
    pub(crate) no_stored_key: Option<String>,
}

impl Parser {
    /// Starts parsing; the formula arrives as an event.
    pub(crate) fn start(job: &Job, events: &Sender<Event>) -> Result<Self, Halt> {
        let (path, stdin) = match &job.input {
            Input::File(path) => (path.as_path(), Stdio::inherit()),
            Input::Text(_) => (Path::new("-"), Stdio::piped()),
        };
        let mut command = command(job);
        command.arg(flag("formula-input", path)).args(job.relaxed.then_some("-relaxed"));
        let (mut child, named, Connection { to, from }, run_key) = spawn(job, command, stdin)?;
        drop(named);
        let ((run_key, no_stored_key), mut from) = (run_key.unzip(), Some(from));
        if let (Input::Text(text), Some(mut stdin)) = (job.input.clone(), child.take_stdin()) {
            // A parser that stops reading says why by itself.
            event::spawn("input".into(), PIPE_STACK, events, move |_| {
                drop(stdin.write_all(&text))
            })?;
        }
        event::spawn("parsed".into(), PIPE_STACK, events, move |events| {
            let _ = from.take().map(|from| events.send(read_formula(from, run_key)));
        })?;
        Ok(Self { child, claim: to, no_stored_key })
    }

    pub(super) fn into_parts(self) -> (Child, File) {
        (self.child, self.claim)
    }

    pub(crate) fn pid(&self) -> u32 {
        self.child.pid()
    }

    pub(crate) fn check_alive(&mut self) -> Result<(), Failure> {
        if self.child.has_ended() { Err(self.obituary()) } else { Ok(()) }
    }

    pub(crate) fn obituary(&mut self) -> Failure {
        self.child.obituary(ROLE)
    }

    /// Has the certificate checked against the formula that was parsed, and the model too.
    pub(crate) fn confirm(
        self,
        job: &Job,
        formula: &Formula,
        answer: &Answer,
        certificate: Signature,
        origin: &str,
    ) -> Result<(), Halt> {
        let Self { mut child, mut claim, .. } = self;
        let (verdict, model, literals) = match answer {
            Answer::Satisfiable(model) => (Verdict::Satisfiable, &model[..], formula.literals()),
            Answer::Unsatisfiable => (Verdict::Unsatisfiable, &[][..], &[][..]),
        };
        let count = (model.len() as u32).to_le_bytes();
        let (model, literals) = (bytemuck::cast_slice(model), bytemuck::cast_slice(literals));
        let parts: [&[u8]; 5] = [&[verdict as u8], &certificate.0, &count, model, literals];
        // A failed write means that the parser has made up its mind already.
        let mut chunks = parts.into_iter().flat_map(|part| part.chunks(1 << 20));
        chunks.any(|chunk| job.is_cancelled() || claim.write_all(chunk).is_err());
        drop(claim);
        while !child.ends_within(Duration::from_millis(50)) {
            if job.is_cancelled() {
                return Err(Halt::Limit(Limit::Interrupt));
            }
        }
        match child.output().strip_prefix("s NOT VERIFIED\n") {
            _ if child.succeeded_with(&format!("s VERIFIED {verdict}\n")) => Ok(()),
            Some(reason) => Err(refusal(&origin, reason.trim()).into()),
            None => Err(child.obituary(ROLE).into()),
        }
    }
}

pub(super) fn command(job: &Job) -> Command {
    let mut command = child::trusted(&job.tools, "vouchsat-parse");
    run_key::allow(job, &mut command);
    command
}

/// A parser that has opened its pipes, their names, and the key that it has made, with the reason.
pub(super) type Spawned = (Child, Pipes, Connection, Option<(RunKey, String)>);

pub(super) fn spawn(job: &Job, mut command: Command, stdin: Stdio) -> Result<Spawned, Halt> {
    let pipes = Pipes::new()?;
    let (from, [claim, parsed]) = (pipes.make("")?, pipes.paths(""));
    command.arg(flag("fifo-parsed-formula", &parsed)).arg(flag("fifo-claim", &claim));
    let mut child = Child::spawn(command, stdin)?;
    // The parser opens its output first, so after this both pipes can lose their names.
    let connection = pipes.connect("", from, Peer { child: &mut child, role: ROLE, job })?;
    pipes::widen(&connection.from);
    let run_key = run_key::find(&mut child);
    Ok((child, pipes, connection, run_key))
}

pub(super) fn refusal(origin: &dyn Display, reason: &str) -> Failure {
    Failure::check(format!("the confirmer refused the answer of {origin}: {reason}"))
}

/// What follows the counts that mark an incremental job.
pub(super) fn read_empty(mut pipe: &File, run_key: Option<RunKey>) -> Option<SignedFormula> {
    let mut signature = Signature::default();
    pipe.read_exact(&mut signature.0).ok().map(|()| SignedFormula::empty(signature, run_key))
}

fn read_formula(mut pipe: File, run_key: Option<RunKey>) -> Event {
    const CHUNK: usize = 1 << 16;
    tracing::debug!("reading the parsed formula");
    let mut counts = [0u32; 2];
    if pipe.read_exact(bytemuck::cast_slice_mut(&mut counts)).is_err() {
        return Event::ParserGone;
    }
    if counts == [u32::MAX; 2] {
        let empty = read_empty(&pipe, run_key);
        return empty.map_or(Event::ParserGone, |empty| Event::Incremental(empty, pipe));
    }
    // The signature is the last four words; only the end of the pipe tells where they are.
    let (mut words, mut filled) = (Vec::<Literal>::new(), 0);
    loop {
        if filled == 4 * words.len() {
            if words.try_reserve(CHUNK).is_err() {
                return Event::Failed(Failure::memory("reading the formula"));
            }
            words.resize(words.len() + CHUNK, 0);
        }
        match pipe.read(&mut bytemuck::cast_slice_mut(&mut words)[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(_) => return Event::ParserGone,
        }
    }
    let Some(&signature) = words[..filled / 4].last_chunk::<4>() else { return Event::ParserGone };
    words.truncate(filled / 4 - 4);
    words.shrink_to_fit();
    match Formula::new(counts[0], words).filter(|formula| formula.clause_count() == counts[1]) {
        Some(formula) => Event::Parsed(SignedFormula {
            formula,
            signature: Signature(bytemuck::cast(signature)),
            run_key,
        }),
        None => Event::ParserGone,
    }
}
