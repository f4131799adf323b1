//! The `vouchsat` command: options in, SAT Competition output and an exit status out. Not trusted.

mod arguments;
mod console;
mod json;
mod launcher;
mod status_line;

use arguments::Arguments;
use clap::Parser;
use console::Console;
use launcher::Launcher;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};
use std::process::ExitCode;
use std::sync::Arc;
use vouchsat_protocol::tool::complain;
use vouchsat_runtime::{Failure, FailureKind, Job, Transport};

/// A chance to change the job and to wrap the transport before the job starts.
pub type Adapt<'a> = &'a dyn Fn(&mut Job, Box<dyn Transport>) -> Box<dyn Transport>;

pub fn main() -> ExitCode {
    main_with(&|_, transport| transport)
}

pub fn main_with(adapt: Adapt) -> ExitCode {
    let arguments = Arguments::parse();
    let status = match arguments.generate {
        Some(kind) => arguments::generate(kind).map_or_else(|failure| fail(&failure), |()| 0),
        None => solve(&arguments, adapt).unwrap_or_else(|failure| fail(&failure)),
    };
    ExitCode::from(status)
}

fn solve(arguments: &Arguments, adapt: Adapt) -> Result<u8, Failure> {
    let mut job = arguments.job()?;
    set_up_process(&job, arguments.verbose)?;
    let launcher = Launcher::detect();
    job.launched = launcher.is_some();
    let transport = match launcher::connect(launcher) {
        Ok(transport) => adapt(&mut job, transport),
        // Every rank has the same to say.
        Err(_) if launcher.is_some_and(|launcher| launcher.rank > 0) => return Ok(0),
        Err(failure) => return Err(failure),
    };
    let mut console = Console::new(arguments, &job, transport.tree());
    let prepared = match transport.tree().rank {
        0 => arguments.outputs().map(|(evidence, report)| {
            job.evidence = evidence;
            console.report_to(report);
        }),
        _ => Ok(()),
    };
    let result = match prepared {
        Ok(()) => vouchsat_runtime::run(&job, &*transport, &mut console),
        Err(failure) => {
            vouchsat_runtime::abandon(&*transport);
            Err(failure)
        }
    };
    // Everything is said before the transport goes, which waits for the other ranks.
    Ok(match console.close().and_then(|status| result.map(|()| status)) {
        Err(failure) => fail(&failure),
        // A launcher takes any other status for a crash.
        Ok(_) if job.launched => 0,
        Ok(status) => status,
    })
}

fn set_up_process(job: &Job, verbose: bool) -> Result<(), Failure> {
    // With a handler for SIGXFSZ, a write past `ulimit -f` fails like one to a full disk.
    let ending = [SIGINT, SIGTERM, SIGXCPU].map(|signal| (signal, Arc::clone(&job.cancel)));
    for (signal, flag) in ending.into_iter().chain([(SIGXFSZ, Arc::default())]) {
        signal_hook::flag::register(signal, flag)
            .map_err(|error| Failure::system(format!("cannot handle signals: {error}")))?;
    }
    if verbose {
        let logger = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG);
        let logger = logger.with_timer(tracing_subscriber::fmt::time::uptime()).with_target(false);
        logger.with_writer(std::io::stderr).with_thread_names(true).init();
    }
    // The panic of a named thread becomes the job's one error message.
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if verbose || matches!(std::thread::current().name(), Some("main" | "mpi") | None) {
            usual(panic);
        }
    }));
    Ok(())
}

fn fail(failure: &Failure) -> u8 {
    complain(&format!("vouchsat: error: {failure}"));
    match failure.kind {
        FailureKind::System => 1,
        FailureKind::Check => 3,
    }
}
