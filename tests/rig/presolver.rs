//! A presolver that lies about its steps or its result, or kills its checker.

use crate::FAULT;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use vouchsat_engine::{Formula, Literal, LocalId, Statistics};
use vouchsat_presolve::{Options, Presolved, Sink, Step};

pub fn presolve(
    formula: &Formula,
    options: &Options,
    sink: &mut dyn Sink,
    statistics: &mut Statistics,
) -> Option<Presolved> {
    let mut result = vouchsat_presolve::presolve(formula, options, &mut Lies(sink), statistics)?;
    let mut literals = result.formula.literals().to_vec();
    if literals.len() > 1 && FAULT.strikes("presolve-result", 1) {
        if FAULT.pick(4) == 0 {
            literals = vec![0];
            result.ids.truncate(1);
        } else {
            negate_one(&mut literals);
        }
        result.formula = Formula::new(result.formula.variables(), literals).unwrap();
    } else if !result.ids.is_empty() && FAULT.strikes("presolve-ids", 1) {
        let at = FAULT.pick(result.ids.len());
        result.ids[at] ^= 1 << FAULT.pick(8);
    } else if !result.reconstruction.stack.is_empty() && FAULT.strikes("presolve-stack", 1) {
        (0..=FAULT.pick(20)).for_each(|_| negate_one(&mut result.reconstruction.stack));
    }
    maybe_kill_precheck(1);
    Some(result)
}

fn negate_one(literals: &mut [Literal]) {
    let start = FAULT.pick(literals.len());
    literals[start..].iter_mut().filter(|it| **it != 0).take(1).for_each(|it| *it = -*it);
}

/// Kills this process's own `vouchsat-precheck`.
pub fn maybe_kill_precheck(odds: usize) {
    if !FAULT.strikes("precheck-killed", 3 * odds) {
        return;
    }
    let parent = format!("\nPPid:\t{}\n", std::process::id());
    let find = || {
        std::fs::read_dir("/proc").unwrap().flatten().find_map(|entry| {
            let status = std::fs::read_to_string(entry.path().join("status")).ok()?;
            let is_ours = status.starts_with("Name:\tvouchsat-preche") && status.contains(&parent);
            entry.file_name().to_str()?.parse().ok().filter(|_| is_ours)
        })
    };
    // Under MPI, only rank 0 has one.
    if let Some(pid) = std::iter::repeat_with(find).take(20).flatten().next() {
        let _ = kill(Pid::from_raw(pid), Signal::SIGKILL);
    }
}

struct Lies<'a>(&'a mut dyn Sink);

impl Sink for Lies<'_> {
    fn is_checked(&self) -> bool {
        self.0.is_checked()
    }

    fn add(&mut self, step: Step) -> LocalId {
        assert!(!FAULT.strikes("presolve-panic", 1), "the rig's own panic");
        maybe_kill_precheck(50);
        let (mut literals, mut witness) = (step.literals.to_vec(), step.witness.to_vec());
        let mut hints = step.hints.to_vec();
        if !literals.is_empty() && FAULT.strikes("presolve-literal", 30) {
            negate_one(&mut literals);
        } else if !hints.is_empty() && FAULT.strikes("presolve-hint", 30) {
            let at = FAULT.pick(hints.len());
            hints[at] = (hints[at] ^ 1 << FAULT.pick(8)).max(1);
        } else if !witness.is_empty() && FAULT.strikes("presolve-witness", 5) {
            let at = FAULT.pick(witness.len());
            match FAULT.pick(3) {
                0 => negate_one(&mut witness[at]),
                1 => witness[at][1] = 1 + FAULT.pick(30) as Literal,
                _ => drop(witness.remove(at)),
            }
        } else if FAULT.strikes("presolve-unit", 30) {
            let unit = (1 + FAULT.pick(30) as Literal) * [1, -1][FAULT.pick(2)];
            self.0.add(Step { literals: &[unit], witness: &[[unit, 0]], hints: &[] });
        }
        self.0.add(Step { literals: &literals, witness: &witness, hints: &hints })
    }

    fn delete(&mut self, id: LocalId) {
        self.0.delete(id);
    }

    fn advance(&mut self, ticks: u64) {
        self.0.advance(ticks);
    }

    fn poll(&mut self) -> bool {
        while FAULT.name == "presolve-endless" && !self.0.poll() {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        self.0.poll()
    }
}
