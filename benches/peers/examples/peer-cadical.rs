//! Plain CaDiCaL.

use std::error::Error;
use std::process::ExitCode;
use vouchsat_peers::Answer;

fn cadical(variables: i32, literals: Vec<i32>) -> Answer {
    let mut solver = cadical_sys::CaDiCal::new();
    solver.resize(variables);
    literals.into_iter().for_each(|literal| solver.add(literal));
    match solver.solve() {
        cadical_sys::Status::SATISFIABLE => {
            Ok(Some((1..=variables).map(|variable| solver.val(variable)).collect()))
        }
        cadical_sys::Status::UNSATISFIABLE => Ok(None),
        cadical_sys::Status::UNKNOWN => Err("CaDiCaL gave up".into()),
    }
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    vouchsat_peers::run(cadical)
}
