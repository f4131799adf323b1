//! A rank's checkers: ours, which loads the formula once and forks per lane, or a `--checker`
//! program, started once per lane.

use super::child::{self, Child, flag};
use super::pipes::{self, Connection, Peer, Pipes};
use super::run_key;
use crate::event::{self, Event, LaneEvent, PIPE_STACK, Side, SignedFormula, Trouble};
use crate::failure::Halt;
use crate::{Failure, FailureKind, Job, memory};
use crossbeam_channel::Sender;
use nix::sys::resource::{Resource, UsageWho, getrlimit, getrusage, setrlimit};
use nix::sys::signal::{Signal, kill};
use nix::sys::time::TimeValLike;
use nix::unistd::Pid;
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;
use vouchsat_protocol::directive::{Directive, Literals};
use vouchsat_protocol::{ACCEPTED, MAX_VARIABLES, tool::printable};

const ROLE: &str = "the checker";

pub(crate) struct Checkers {
    /// One that forks, or one per lane.
    children: Vec<Child>,
    forking: bool,
    /// The lanes that they serve, in their order.
    lanes: Vec<usize>,
}

impl Checkers {
    /// Starts the checkers and returns a connection for each lane. With a `--checker` program
    /// each lane has yet to `load` the formula.
    pub(crate) fn start(
        job: &Job,
        side: Side,
        served: &[usize],
        formula: &Arc<SignedFormula>,
        events: &Sender<Event>,
    ) -> Result<(Self, Vec<Connection>), Halt> {
        let lanes = served.len();
        allow_descriptors(lanes);
        let variables = formula.formula.variables();
        let mut checkers =
            Self { children: Vec::new(), forking: job.checker.is_none(), lanes: served.to_vec() };
        let mut connections = Vec::new();
        if let Some(program) = &job.checker {
            for _ in 0..lanes {
                connections.extend(checkers.add(
                    job,
                    Command::new(program),
                    0,
                    variables,
                    formula,
                )?);
            }
        } else {
            let mut command = child::trusted(&job.tools, "vouchsat-check");
            command.arg(format!("-lanes={lanes}"));
            connections = checkers.add(job, command, lanes, variables, formula)?;
            let (loader, formula) = (connections.remove(0), Arc::clone(formula));
            event::spawn("loader".into(), PIPE_STACK, events, move |events| {
                if let Err(trouble) = load(&loader.to, &loader.from, &formula) {
                    let trouble = LaneEvent::CheckerTrouble { lane: None, trouble };
                    let _ = events.send(Event::Lanes(side, trouble));
                }
            })?;
        }
        Ok((checkers, connections))
    }

    /// Starts the checker of one `lane`, of a rank that may come to have `lanes`, in an incremental
    /// job. It dies with the calling thread, and has loaded the `empty` formula.
    pub(crate) fn start_for_queries(
        job: &Job,
        (rank, lane, lanes): (usize, usize, usize),
        empty: &SignedFormula,
    ) -> Result<(Self, Connection), Halt> {
        allow_descriptors(lanes);
        let ours = || child::trusted(&job.tools, "vouchsat-check");
        let mut command = job.checker.as_ref().map_or_else(ours, Command::new);
        // An interrupt from the terminal may be meant for one query only.
        command.process_group(0);
        let program = printable(command.get_program().as_ref());
        let mut checkers = Self { children: Vec::new(), forking: false, lanes: vec![lane] };
        let pipes = checkers.add(job, command, 0, MAX_VARIABLES, empty)?.remove(0);
        let mut ask = |directive| {
            let _ = send(&pipes.to, directive, &mut Vec::new());
            let mut peer = Peer { child: &mut checkers.children[0], role: ROLE, job };
            peer.await_output(&pipes.from).map(|()| answer(&pipes.from))
        };
        if let Err(trouble) = ask(Directive::EndLoad)? {
            return Err(checkers.explain(rank, Some(lane), trouble).into());
        }
        match ask(Directive::ImportUnder(0)) {
            Ok(Ok(())) => Ok((checkers, pipes)),
            Err(limit @ Halt::Limit(_)) => Err(limit),
            _ => Err(Failure::system(format!(
                "{program} cannot check an incremental job: it lacks the directives `extend` and \
                 `import_under` of docs/protocol.md; use the vouchsat-check of this version"
            ))
            .into()),
        }
    }

    /// Starts one process and has it accept `init`. Its own connection comes before its forks'.
    fn add(
        &mut self,
        job: &Job,
        mut command: Command,
        forks: usize,
        variables: u32,
        formula: &SignedFormula,
    ) -> Result<Vec<Connection>, Halt> {
        let pipes = Pipes::new()?;
        let suffixes = std::iter::once(String::new()).chain((0..forks).map(|k| format!(".{k}")));
        let ends = suffixes.map(|suffix| Ok((pipes.make(&suffix)?, suffix)));
        let ends = ends.collect::<Result<Vec<_>, Failure>>()?;
        let [directives, feedback] = pipes.paths("");
        command.arg(flag("fifo-directives", &directives)).arg(flag("fifo-feedback", &feedback));
        command.arg("-check-model");
        run_key::lend(formula.run_key, &mut command);
        let mut child = Child::spawn(command, Stdio::null())?;
        let mut connections = Vec::new();
        for (from, suffix) in ends {
            let peer = Peer { child: &mut child, role: ROLE, job };
            connections.push(pipes.connect(&suffix, from, peer)?);
        }
        connections.iter().for_each(|connection| pipes::widen(&connection.to));

        let variables = variables as i32;
        let first = &connections[0];
        let _ =
            send(&first.to, Directive::Init { variables, formula: formula.signature }, &mut vec![]);
        Peer { child: &mut child, role: ROLE, job }.await_output(&first.from)?;
        match answer(&first.from) {
            Ok(()) => self.children.push(child),
            Err(Trouble::Gone) => return Err(child.obituary(ROLE).into()),
            Err(_) => return Err(Failure::check("the checker refused the formula's size").into()),
        }
        Ok(connections)
    }

    /// Words for the trouble of a lane's checker, or of the loading one.
    pub(crate) fn explain(
        &mut self,
        rank: usize,
        lane: Option<usize>,
        trouble: Trouble,
    ) -> Failure {
        let place = format!("rank {rank}{}", lane.map_or(String::new(), |k| format!(", lane {k}")));
        let lane = lane.and_then(|lane| self.lanes.iter().position(|&served| served == lane));
        let child = &mut self.children[if self.forking { 0 } else { lane.unwrap_or(0) }];
        let output = child.output();
        let reason = match lane {
            Some(lane) if self.forking => {
                let label = format!("lane {lane}: ");
                output.lines().filter_map(|line| line.strip_prefix(&label)).next()
            }
            _ => output.lines().last(),
        };
        match trouble {
            Trouble::Refused(step) => {
                let reason = reason.unwrap_or("it gave no reason");
                Failure::check(format!("{place}: the checker refused {step}: {reason}"))
            }
            Trouble::RefusedFormula => Failure {
                kind: FailureKind::Check,
                message: format!(
                    "check failed: {place}: the checker refused the formula's signature. Either \
                     its key differs from the parser's on rank 0 (give all ranks the same key \
                     file, see VOUCHSAT_KEY_FILE), or the formula was damaged on its way"
                ),
            },
            Trouble::Gone if child.ran_out_of_memory() => {
                Failure::memory(format!("{ROLE} of {place}"))
            }
            Trouble::Gone if self.forking && lane.is_some() => {
                let detail = reason.map_or(String::new(), |reason| format!(" ({reason})"));
                child::unexpected_end(&format!("{ROLE} of {place}"), &detail)
            }
            Trouble::Gone => child.obituary(&format!("{ROLE} of {place}")),
        }
    }

    /// Resident bytes. What the forks share with their parent counts once.
    pub(crate) fn resident(&self) -> u64 {
        let started: u64 = self.children.iter().map(|child| memory::resident(child.pid())).sum();
        let forks =
            self.forks().into_iter().map(|pid| memory::resident(pid).saturating_sub(started));
        started + forks.sum::<u64>()
    }

    /// Ends the checkers at once, and returns the CPU seconds that they took.
    pub(crate) fn stop(self) -> f64 {
        let spent = || {
            getrusage(UsageWho::RUSAGE_CHILDREN).map_or(0.0, |usage| {
                (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
            })
        };
        let before = spent();
        drop(self);
        spent() - before
    }

    /// The forks that are still running. The parent names each on its standard output.
    fn forks(&self) -> Vec<u32> {
        let Some(parent) = self.children.first().filter(|_| self.forking) else { return vec![] };
        let is_its_child = |pid: &u32| {
            let status = std::fs::read_to_string(format!("/proc/{pid}/status"));
            status.is_ok_and(|status| status.contains(&format!("\nPPid:\t{}\n", parent.pid())))
        };
        let output = parent.output();
        let named = output.lines().filter_map(|line| line.strip_prefix("forked ")?.parse().ok());
        named.filter(is_its_child).collect()
    }
}

impl Drop for Checkers {
    /// The forks would die with their parent, but then nobody of ours would collect them.
    fn drop(&mut self) {
        for _ in 0..100 {
            let forks = self.forks();
            for &pid in &forks {
                let _ = kill(Pid::from_raw(pid as i32), Signal::SIGKILL);
            }
            if forks.is_empty() || self.children[0].ends_within(Duration::from_millis(5)) {
                break;
            }
        }
    }
}

fn allow_descriptors(lanes: usize) {
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let wanted = soft.max(8 * lanes as u64 + 256);
        let _ = setrlimit(Resource::RLIMIT_NOFILE, hard.min(wanted), hard);
    }
}

/// Sends the formula to a checker that has accepted `init`.
pub(crate) fn load(to: &File, from: &File, formula: &SignedFormula) -> Result<(), Trouble> {
    tracing::debug!("loading the formula into a checker");
    let mut bytes = Vec::new();
    for chunk in formula.formula.literals().chunks(1 << 14) {
        send(to, Directive::Load(Literals::of(chunk)), &mut bytes)?;
    }
    send(to, Directive::EndLoad, &mut bytes)?;
    answer(from)
}

fn send(mut to: &File, directive: Directive, bytes: &mut Vec<u8>) -> Result<(), Trouble> {
    bytes.clear();
    directive.encode(bytes);
    to.write_all(bytes).map_err(|_| Trouble::Gone)
}

fn answer(mut from: &File) -> Result<(), Trouble> {
    let mut answer = [0];
    from.read_exact(&mut answer).map_err(|_| Trouble::Gone)?;
    if answer == [ACCEPTED] { Ok(()) } else { Err(Trouble::RefusedFormula) }
}
