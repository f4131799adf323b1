//! Plain Kissat.

use rustsat::solvers::{Solve, SolverResult};
use rustsat::types::{Clause, Lit, TernaryVal};
use std::error::Error;
use std::process::ExitCode;
use vouchsat_peers::Answer;

fn kissat(variables: i32, literals: Vec<i32>) -> Answer {
    let mut solver = rustsat_kissat::Kissat::default();
    for clause in literals.split_inclusive(|&literal| literal == 0) {
        let open = clause[..clause.len() - 1].iter().map(|&literal| Lit::from_ipasir(literal));
        solver.add_clause(open.collect::<Result<Clause, _>>()?)?;
    }
    drop(literals);
    match solver.solve()? {
        SolverResult::Sat => {
            let value = |variable: i32| -> Result<i32, Box<dyn Error>> {
                let is_true = solver.lit_val(Lit::from_ipasir(variable)?)? == TernaryVal::True;
                Ok(if is_true { variable } else { -variable })
            };
            Ok(Some((1..=variables).map(value).collect::<Result<_, _>>()?))
        }
        SolverResult::Unsat => Ok(None),
        SolverResult::Interrupted => Err("Kissat gave up".into()),
    }
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    vouchsat_peers::run(kissat)
}
