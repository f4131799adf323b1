//! Plain, unchecked solvers with their default options and SAT Competition output. They read with
//! our parser, so a comparison is of search alone. Each is its own program, since Kissat and
//! CaDiCaL define the same symbols.

use std::error::Error;
use std::process::ExitCode;
use vouchsat_parser::Dimacs;

/// A model as DIMACS literals, or `None` for an unsatisfiable formula.
pub type Answer = Result<Option<Vec<i32>>, Box<dyn Error>>;

/// Calls `solve` with the variable count and literals of the file named by the only argument.
pub fn run(solve: fn(i32, Vec<i32>) -> Answer) -> Result<ExitCode, Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("expected a CNF file")?;
    let (size, literals) = Dimacs::open(path.as_ref(), false)?.read_all()?;
    let Some(model) = solve(size.variables as i32, literals)? else {
        println!("s UNSATISFIABLE");
        return Ok(ExitCode::from(20));
    };
    let values: String = model.iter().map(|literal| format!("{literal} ")).collect();
    println!("s SATISFIABLE\nv {values}0");
    Ok(ExitCode::from(10))
}
