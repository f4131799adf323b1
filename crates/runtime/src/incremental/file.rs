//! Answers the queries of an iCNF file, each before the next is read.

use super::backlog::Backlog;
use super::session::{Session, Turn};
use crate::failure::Halt;
use crate::network::{Mail, Network};
use crate::tools::{Notary, Part};
use crate::{Conclusion, Failure, FailureKind, Input, Job, Observer, Totals};
use std::time::{Duration, Instant};
use vouchsat_engine::Literal;
use vouchsat_protocol::tool::printable;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// What rank 0 does in any job.
pub(crate) trait Host {
    fn observer(&mut self) -> &mut dyn Observer;

    /// Takes another rank's news of itself.
    fn hear(&mut self, mail: &Mail) -> Result<(), Halt>;

    fn show_progress(&mut self, own: Totals);
}

/// Refuses a job whose input has turned out to be incremental, if it asks for what cannot be.
pub(crate) fn check_options(job: &Job) -> Result<(), Failure> {
    let file = match &job.input {
        Input::File(path) if path.as_os_str() != "-" => printable(path),
        _ => "the input".into(),
    };
    let (kind, why) = if !job.takes_queries {
        (FailureKind::System, "give its clauses and queries to `Solver::incremental`")
    } else if job.evidence.proof.is_some() {
        (
            FailureKind::Usage,
            "it has a certificate for each query, but no proof file; leave out --proof",
        )
    } else if job.evidence.core.is_some() {
        (FailureKind::Usage, "it has failed assumptions, but no core of clauses; leave out --core")
    } else if job.deterministic {
        (
            FailureKind::Usage,
            "its lanes are woken by the clock; use --threads 1 in place of --deterministic",
        )
    } else {
        return Ok(());
    };
    Err(Failure { kind, message: format!("{file} is incremental CNF (inccnf): {why}") })
}

/// Returns the last answer.
pub(crate) fn answer_all(
    job: &Job,
    network: &Network,
    session: &mut Session,
    host: &mut dyn Host,
) -> Result<Conclusion, Halt> {
    let mut reading = Reading {
        job,
        network,
        session,
        host,
        backlog: Backlog::default(),
        last_progress: Instant::now(),
    };
    let mut last = None;
    while let Some(assumptions) = reading.next_query()? {
        reading.session.ask(network, &mut reading.backlog, &assumptions, 0)?;
        let conclusion = loop {
            if let Some(conclusion) = reading.turn()? {
                break conclusion;
            }
        };
        reading.host.observer().answered(&conclusion);
        last = Some(conclusion);
    }
    if last.is_some() && !reading.backlog.is_empty() {
        reading
            .host
            .observer()
            .warn("no query follows the last clauses; `a 0` would ask about them");
    }
    let text = "the input has the header `p inccnf`, but no query; end it with the line `a 0`";
    Ok(last.ok_or_else(|| Failure::system(text))?)
}

struct Reading<'a> {
    job: &'a Job,
    network: &'a Network<'a>,
    session: &'a mut Session,
    host: &'a mut dyn Host,
    backlog: Backlog,
    last_progress: Instant,
}

impl Reading<'_> {
    /// Its assumptions. The clauses before it go to the backlog.
    fn next_query(&mut self) -> Result<Option<Vec<Literal>>, Halt> {
        let job = self.job;
        self.notary().read_on(job)?;
        loop {
            match self.notary().next_part(job)? {
                Some(Part::Query(assumptions)) => return Ok(Some(assumptions)),
                Some(Part::End) => return Ok(None),
                Some(Part::Clauses(literals)) => self.backlog.add(&literals),
                None => {}
            }
            self.turn()?;
        }
    }

    fn notary(&mut self) -> &mut Notary {
        self.session.notary.as_mut().expect("a file has a parser")
    }

    fn turn(&mut self) -> Result<Option<Conclusion>, Halt> {
        Halt::check(self.job)?;
        if self.last_progress.elapsed() >= PROGRESS_INTERVAL {
            self.host.show_progress(self.session.totals());
            self.last_progress = Instant::now();
        }
        let turn = self.session.turn(self.job, self.network);
        self.session.notes.drain(..).for_each(|note| self.host.observer().warn(&note));
        match turn? {
            Turn::Answered(conclusion) => Ok(Some(conclusion)),
            Turn::Mail(mail) => self.host.hear(&mail).map(|()| None),
            Turn::Learned(_) | Turn::Nothing => Ok(None),
        }
    }
}
