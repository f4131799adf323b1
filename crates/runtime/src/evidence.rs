//! Rank 0 leads the ranks back through their logs, epoch by epoch, and writes proof and core.

use crate::event::Side;
use crate::failure::Halt;
use crate::network::{Input, Network, Status, Tag, TraceRequest};
use crate::{Failure, Job, Observer};
use std::collections::BTreeMap;
use std::io;
use vouchsat_engine::{Formula, LocalId};
use vouchsat_proof::{Combiner, Log, Output, write_core};
use vouchsat_protocol::tool::printable;

const STANDS: &str = "the verdict stands";

pub(crate) fn log_failure(rank: usize, error: &io::Error) -> Failure {
    let remedy = format!("{STANDS}; for a proof, set TMPDIR to a local disk with more space");
    Failure::io(format!("keep the partial proof of rank {rank}"), error, &remedy)
}

/// The warning for a log that is lost while the search goes on.
pub(crate) fn loss_warning(rank: usize, cause: &str) -> String {
    format!(
        "cannot keep the partial proof of rank {rank}: {cause}. The search goes on, but will give \
         no proof or core; for those, start again with TMPDIR on a local disk with more space"
    )
}

fn write_failure(output: &Output, error: &io::Error) -> Failure {
    let remedy = format!("{STANDS}; for the file, choose a disk with more space");
    Failure::output(&printable(output.path()), error, &remedy)
}

fn check_interrupt(job: &Job) -> Result<(), Failure> {
    if job.is_cancelled() {
        return Err(Failure::system(format!("interrupted before the proof was written; {STANDS}")));
    }
    Ok(())
}

/// What a proof is made from.
pub(crate) struct Refutation<'a> {
    /// The user's formula.
    pub(crate) formula: &'a Formula,
    /// If the lanes refuted the presolved one: presolve's log, and the IDs of that formula's clauses.
    pub(crate) prelude: Option<(&'a Log, &'a [LocalId])>,
    /// The log of rank 0's lanes on the refuted formula.
    pub(crate) log: &'a Log,
    /// The lane that found it.
    pub(crate) refuter: u32,
}

/// Writes the files that `job` asks for.
pub(crate) fn write(
    job: &Job,
    network: &Network,
    observer: &mut dyn Observer,
    Refutation { formula, prelude, log, refuter }: Refutation,
) -> Result<(), Failure> {
    let own = |error: io::Error| error.downcast().unwrap_or_else(|error| log_failure(0, &error));
    let (side, clauses) = match prelude {
        Some((_, ids)) => (Side::Presolved, ids.len() as u32),
        None => (Side::Original, formula.clause_count()),
    };
    let mut combiner = Combiner::new(log, clauses, refuter).map_err(own)?;
    let total = combiner.bytes_left().max(1) as f64;
    for epoch in (0..=log.epoch()).rev() {
        let mut exports = vec![Vec::new(); network.tree.ranks];
        for export in combiner.take_requests() {
            exports[export.0 as usize % network.tree.ranks].push(export);
        }
        for (rank, exports) in exports.into_iter().enumerate().skip(1) {
            network.send(rank, Tag::Trace, &TraceRequest { side, refuter, epoch, exports });
        }
        while combiner.trace(epoch).map_err(own)? {
            check_interrupt(job)?;
            observer
                .proof_progress("tracing the proof", 1.0 - combiner.bytes_left() as f64 / total);
        }
        collect(
            job,
            network,
            &mut combiner,
            &TraceRequest { side, refuter, epoch, exports: Vec::new() },
        )?;
    }

    if let Some((log, ids)) = prelude {
        let proceed = || check_interrupt(job).map_err(io::Error::other);
        combiner.prepend(log, formula.clause_count(), ids, proceed).map_err(own)?;
    }
    let (summary, patience) = (combiner.summary().map_err(own)?, job.patience());
    if let Some(output) = &job.evidence.core {
        let used = combiner.core().map_err(own)?;
        let written = output
            .write(&patience, |out| write_core(formula.variables(), formula.clauses(), used, out));
        written.map_err(|error| write_failure(output, &error))?;
        observer.note(&format!(
            "wrote a core of {} clauses to {}",
            summary.core,
            printable(output.path())
        ));
    }
    if let Some((output, format)) = &job.evidence.proof {
        let progress = |done| {
            observer.proof_progress("writing the proof", done);
            check_interrupt(job).map_err(io::Error::other)
        };
        let written = output
            .write(&patience, |out| combiner.write(formula.clauses(), *format, out, progress));
        written.map_err(|error| {
            error.downcast().unwrap_or_else(|error| write_failure(output, &error))
        })?;
        observer.note(&format!(
            "wrote a proof of {} steps to {}",
            summary.steps,
            printable(output.path())
        ));
    }
    Ok(())
}

/// Takes the other ranks' steps of one epoch. A rank sends a bounded amount at a time, and more
/// when asked `again`. A deterministic job takes them rank by rank, and any other as they come.
fn collect(
    job: &Job,
    network: &Network,
    combiner: &mut Combiner,
    again: &TraceRequest,
) -> Result<(), Failure> {
    let (mut done, mut early) = (0, BTreeMap::new());
    while done + 1 < network.tree.ranks {
        check_interrupt(job)?;
        let next = early.remove(&(done + 1)).map_or_else(|| network.next(), Input::Mail);
        let Input::Mail(mail) = next else { continue };
        match (mail.tag, mail.bytes.split_last()) {
            (Some(Tag::Steps), Some(_)) if job.deterministic && mail.from > done + 1 => {
                early.insert(mail.from, mail);
            }
            (Some(Tag::Steps), Some((&more, steps))) => {
                if more == 1 {
                    network.send(mail.from, Tag::Trace, again);
                } else {
                    done += 1;
                }
                combiner.absorb(steps).map_err(|error| log_failure(0, &error))?;
            }
            (Some(Tag::Status), _) => {
                if let Status::Halted(Halt::Failed(failure)) = mail.open()? {
                    return Err(failure);
                }
            }
            _ => return Err(mail.damaged()),
        }
    }
    Ok(())
}
