//! Lanes, child processes, and a rank's life from start to verdict. Not trusted: it never opens
//! the key, and reports a checked verdict only after the trusted parser has confirmed it.
//!
//! Each rank has one coordinating thread, which runs `leader` on rank 0 and `follower` elsewhere.
//! It alone uses the transport; every other thread talks to it through an `Event`.

mod address_space;
mod answer;
mod event;
mod evidence;
mod failure;
mod fit;
mod follower;
mod incremental;
mod job;
mod lane;
mod leader;
mod lockstep;
mod memory;
mod network;
mod pace;
mod placement;
mod portfolio;
mod presolving;
mod referee;
mod report;
mod roles;
mod spin;
mod subject;
mod team;
mod tools;
mod watch;

pub use address_space::{allocation_failed, cap_heaps};
pub use failure::{Failure, FailureKind};
pub use incremental::{Callbacks, Guest};
pub use job::{Evidence, Input, Job, MAX_LANES, Presolver};
pub use network::Tag;
pub use report::{Conclusion, Ending, Limit, Observer, Presolve, Report, Totals};
pub use roles::catalog;
pub use vouchsat_engine::{Answer, Engine, options::Setting};
pub use vouchsat_presolve::Redundancy;
pub use vouchsat_sharing::transport::{InProcess, Transport};

/// Runs this rank's part of `job`. Rank 0 tells `observer` how it goes and how it ended, and
/// returns the job's failure if it had one. The other ranks are silent.
pub fn run(
    job: &Job,
    transport: &dyn Transport,
    observer: &mut dyn Observer,
) -> Result<(), Failure> {
    if transport.tree().rank == 0 {
        leader::run(job, transport, observer)
    } else {
        follower::run(job, transport);
        Ok(())
    }
}

/// `run` for a library: the only rank, on a thread of its own. That thread and those that it starts
/// block SIGPIPE, so a child's death cannot kill the host, whose signals stay as they are.
pub fn run_as_guest(job: &Job, observer: &mut (dyn Observer + Send)) -> Result<(), Failure> {
    use nix::sys::signal::{SigSet, Signal};
    let work = || {
        let _ = SigSet::from(Signal::SIGPIPE).thread_block();
        run(job, &InProcess::alone(), observer)
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("vouchsat".into()).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Failure::io("start a thread", &error, "try again"))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// On rank 0, in place of `run`: lets the other ranks go, since the job cannot start.
pub fn abandon(transport: &dyn Transport) {
    network::Network::new(transport).signal_all(Tag::Exit);
}
