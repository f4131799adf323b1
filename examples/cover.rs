//! Finds a smallest vertex cover of the Petersen graph, with a cardinality encoding of `rustsat`.
//! With vouchsat installed: `cargo run --release --features rustsat --example cover`.

use rustsat::encodings::card::{BoundUpper, BoundUpperIncremental, Totalizer};
use rustsat::instances::BasicVarManager;
use rustsat::solvers::{Solve, SolveIncremental, SolverResult};
use rustsat::types::{Lit, TernaryVal, Var};

fn main() -> anyhow::Result<()> {
    let mut solver = vouchsat::rustsat::Solver::default();
    let vertices: Vec<Lit> = (0..10).map(Lit::positive).collect();
    for at in 0..5 {
        for (from, to) in [(at, (at + 1) % 5), (at, 5 + at), (5 + at, 5 + (at + 2) % 5)] {
            solver.add_binary(vertices[from], vertices[to])?;
        }
    }

    let mut counter = Totalizer::from(vertices.clone());
    let mut variables = BasicVarManager::from_next_free(Var::new(10));
    let (mut best, mut assumptions) = (vertices.len(), Vec::new());
    while solver.solve_assumps(&assumptions)? == SolverResult::Sat {
        let cover = solver.solution(Var::new(9))?;
        best = vertices.iter().filter(|&&it| cover.lit_value(it) != TernaryVal::False).count();
        counter.encode_ub_change(best - 1..best, &mut solver, &mut variables)?;
        assumptions = counter.enforce_ub(best - 1)?;
    }
    if let Some(certificate) = solver.certificate() {
        println!("{best} vertices cover every edge, and fewer do not: certificate {certificate}");
    }
    Ok(())
}
