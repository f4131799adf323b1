//! The native part of the Python package; `vouchsat/__init__.py` gives it PySAT's names. Not
//! trusted, but for handing the caller's clauses on as they are.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::{Duration, Instant};
use vouchsat::{Callbacks, Incremental, Outcome, Solver};

pyo3::create_exception!(vouchsat, Error, PyRuntimeError, "The solver could not do as asked.");
pyo3::create_exception!(vouchsat, CheckFailed, Error, "A check failed: a bug, or faulty hardware.");

/// Looking for signals takes the interpreter lock, which other threads may hold for milliseconds.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Whether it is satisfiable, the model or the failed assumptions, and the certificate.
type Answer = (bool, Vec<i32>, Option<String>);

#[pyclass(frozen, module = "vouchsat._native")]
struct Session {
    solver: Mutex<Incremental>,
    interrupted: AtomicBool,
}

#[pymethods]
impl Session {
    #[new]
    fn new(tools: PathBuf, threads: Option<usize>, seed: u64) -> Self {
        let mut options = Solver::new().tools(tools).seed(seed);
        if let Some(threads) = threads {
            options = options.threads(threads);
        }
        Self { solver: Mutex::new(options.incremental()), interrupted: AtomicBool::new(false) }
    }

    fn add_clause(&self, clause: Vec<i32>) -> PyResult<()> {
        self.solver()?.add_clause(&clause).map_err(exception)
    }

    fn solve(&self, py: Python, assumptions: Vec<i32>, limited: bool) -> PyResult<Option<Answer>> {
        let interrupted = limited.then_some(&self.interrupted);
        let mut watch = Watch { interrupted, last_look: Instant::now(), raised: None };
        let outcome =
            py.detach(|| self.solver()?.solve_with(&assumptions, &mut watch).map_err(exception));
        Ok(match watch.raised.map_or(outcome, Err)? {
            Outcome::Satisfiable { model, certificate, .. } => Some((true, model, certificate)),
            Outcome::Unsatisfiable { failed, certificate, .. } => {
                Some((false, failed, certificate))
            }
            _ => None,
        })
    }

    fn set_interrupted(&self, interrupted: bool) {
        self.interrupted.store(interrupted, Ordering::Relaxed);
    }
}

impl Session {
    /// Never waits: the holder may need the interpreter lock, or be this very thread.
    fn solver(&self) -> PyResult<MutexGuard<'_, Incremental>> {
        self.solver.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::new_err("the solver is busy with a query"),
            TryLockError::Poisoned(_) => Error::new_err("internal error; please report this bug"),
        })
    }
}

/// Stops a query on an interrupt, or when a signal handler raises an exception.
struct Watch<'a> {
    interrupted: Option<&'a AtomicBool>,
    last_look: Instant,
    raised: Option<PyErr>,
}

impl Callbacks for Watch<'_> {
    fn should_stop(&mut self) -> bool {
        if self.raised.is_none() && self.last_look.elapsed() >= SIGNAL_INTERVAL {
            self.raised = Python::try_attach(|py| py.check_signals().err()).flatten();
            self.last_look = Instant::now();
        }
        self.raised.is_some() || self.interrupted.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

fn exception(error: vouchsat::Error) -> PyErr {
    let message = error.to_string();
    if error.is_failed_check() { CheckFailed::new_err(message) } else { Error::new_err(message) }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{CheckFailed, Error, Session};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAX_VARIABLES: u32 = vouchsat_protocol::MAX_VARIABLES;
    #[pymodule_export]
    const MAX_LANES: usize = vouchsat_runtime::MAX_LANES;
}
