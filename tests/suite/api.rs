//! The Rust API. It takes its key from the environment, so each test runs itself in a sandbox.

use crate::support::{Sandbox, program};
use nix::sys::signal::{SigHandler, SigSet, Signal, signal};
use nix::unistd::{close, dup, dup2_stderr, dup2_stdout};
use std::io::{stderr, stdout};
use std::time::Duration;
use vouchsat::{CancelToken, Outcome, Solver};
use vouchsat_formulas::Cnf;

/// Runs the calling test again as a process of `sandbox`, and returns whether this is that process.
pub fn is_inside(sandbox: impl FnOnce() -> Sandbox) -> bool {
    if std::env::var_os("SANDBOX").is_some() {
        return true;
    }
    let (sandbox, test) = (sandbox(), std::thread::current().name().unwrap().to_owned());
    let run =
        sandbox.run(&format!("'{}' --exact {test}", std::env::current_exe().unwrap().display()));
    assert!(run.status == Some(0) && run.stdout.contains(" 1 passed"), "{run:#?}");
    sandbox.assert_nothing_is_left();
    false
}

#[test]
fn files_and_clauses_give_the_same_outcome() {
    let cnf = Cnf::pigeons(5);
    if !is_inside(|| Sandbox::with(&cnf)) {
        return;
    }
    let solver = Solver::new().threads(2).seed(3);
    let outcome = solver.solve_file("f.cnf").unwrap();
    assert!(matches!(outcome, Outcome::Unsatisfiable { certificate: Some(_), .. }));
    assert_eq!(solver.solve_clauses(&cnf.clauses).unwrap(), outcome);
    let repeating = solver.clone().threads(4).deterministic(true);
    let loose = Cnf::planted(&mut fastrand::Rng::with_seed(1), 200, 700);
    let model = || repeating.solve_clauses(&loose.clauses).unwrap();
    assert_eq!([model(), model()], [model(), model()]);
    let unchecked = solver.check(false).solve_clauses([vec![-1], vec![1, 2]]).unwrap();
    assert!(
        matches!(unchecked, Outcome::Satisfiable { model, certificate: None, .. } if model == [-1, 2])
    );
}

#[test]
fn solving_can_be_stopped_and_errors_come_back_without_a_signal_handler() {
    if !is_inside(Sandbox::new) {
        return;
    }
    let handled = || {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        status.lines().find(|line| line.starts_with("SigCgt")).unwrap().to_owned()
    };
    let (before, endless, token) = (handled(), Cnf::endless().clauses, CancelToken::new());
    let solver = Solver::new().tools(program(""));
    std::thread::scope(|scope| {
        let solving = scope.spawn(|| solver.clone().cancel_with(&token).solve_clauses(&endless));
        std::thread::sleep(Duration::from_millis(100));
        token.cancel();
        assert_eq!(solving.join().unwrap().unwrap(), Outcome::Unknown);
    });
    let limited = solver.clone().time_limit(Duration::from_millis(50));
    assert_eq!(limited.solve_clauses(&endless).unwrap(), Outcome::Unknown);
    assert_eq!(solver.clone().memory_limit(1).solve_clauses(&endless).unwrap(), Outcome::Unknown);
    for (result, words) in [
        (solver.solve_file("missing.cnf"), "missing.cnf"),
        (solver.solve_clauses([[1, 0]]), "clause 1 holds a 0"),
        (solver.solve_clauses([[i32::MIN]]), "limit"),
        (solver.clone().tools("tmp").solve_clauses([[1]]), "vouchsat-parse"),
    ] {
        assert!(
            result
                .is_err_and(|error| error.to_string().contains(words) && !error.is_failed_check()),
            "{words}"
        );
    }
    assert_eq!(handled(), before);
}

#[test]
fn the_hosts_signals_and_descriptors_do_not_matter_and_stay_as_they_are() {
    if !is_inside(|| Sandbox::with(&Cnf::pigeons(5))) {
        return;
    }
    for (which, how) in
        [(Signal::SIGCHLD, SigHandler::SigIgn), (Signal::SIGPIPE, SigHandler::SigDfl)]
    {
        #[allow(unsafe_code)]
        // SAFETY: neither is a function.
        unsafe { signal(which, how) }.unwrap();
    }
    SigSet::from(Signal::SIGTERM).thread_block().unwrap();
    let signals = || {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
        let is_setting =
            |line: &&str| ["SigBlk", "SigIgn", "SigCgt"].iter().any(|name| line.starts_with(name));
        status.lines().filter(is_setting).collect::<String>()
    };
    let (before, solver) = (signals(), Solver::new().threads(2));
    let (out, err) = (dup(stdout()).unwrap(), dup(stderr()).unwrap());
    (0..3).for_each(|descriptor| close(descriptor).unwrap());
    let (refuted, satisfied) = (solver.solve_file("f.cnf"), solver.solve_clauses([[1]]));
    // The parser gives up at once, while far more than a pipe holds is still to be written to it.
    let refused = solver.solve_clauses(vec![[i32::MAX]; 200_000]);
    dup2_stdout(out).and(dup2_stderr(err)).unwrap();
    assert!(
        matches!(refuted, Ok(Outcome::Unsatisfiable { certificate: Some(_), .. })),
        "{refuted:?}"
    );
    assert!(matches!(satisfied, Ok(Outcome::Satisfiable { .. })), "{satisfied:?}");
    assert!(refused.is_err_and(|error| error.to_string().contains("limit")));
    assert_eq!(signals(), before);
}
